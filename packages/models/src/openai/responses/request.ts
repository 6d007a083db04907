import type { JsonObject } from "@holdpoint/core";
import { objectOf } from "../../schema/keywords.ts";
import { turnsOf } from "../history.ts";
import { ownOpaque, responsesOpaque } from "../opaque.ts";
import type { Settings } from "../options.ts";
import { withParams } from "../prompt.ts";
import type { Prompt } from "../wire.ts";
import { replayedItems } from "./items.ts";

export const responsesHistoryFault =
  /encrypted.content|provided without its required|Item with id .{1,200} not found/i;

/** The service refuses a lower limit. */
const minOutputTokens = 16;

export function responsesBody(prompt: Prompt, { model, stream, params }: Settings): JsonObject {
  const { instructions, tools, output, maxOutputTokens } = prompt;
  const input = inputOf(prompt, model);
  const body: JsonObject = { model, input, stream, store: false, include: ["reasoning.encrypted_content"] };
  // JSON mode wants the word "JSON" in the input, and does not look for it in `instructions`.
  if (output === "json_object") input.unshift({ role: "system", content: instructions });
  else if (instructions) body.instructions = instructions;
  if (tools.length > 0) body.tools = tools.map((tool) => ({ type: "function", ...tool }));
  if (maxOutputTokens) body.max_output_tokens = Math.max(maxOutputTokens, minOutputTokens);
  if (!output) return withParams(body, params);
  const format: JsonObject =
    output === "json_object" ? { type: output } : { type: "json_schema", name: "output", ...output };
  return withParams(body, { ...params, text: { ...objectOf(params.text), format } });
}

function inputOf({ messages, historyFault }: Prompt, model: string): JsonObject[] {
  const turns = turnsOf(messages, (stored) => ownOpaque(responsesOpaque, model, stored));
  const reasoningFrom = historyFault
    ? turns.length
    : turns.findLastIndex((turn) => turn.role === "assistant" && turn.opaque?.restart);
  return turns.flatMap((turn, index): JsonObject[] => {
    if (turn.role === "user") return [{ role: "user", content: turn.text }];
    if (turn.role === "tool") return [{ type: "function_call_output", call_id: turn.id, output: turn.text }];
    return replayedItems(turn, turn.opaque?.items ?? [], index >= reasoningFrom);
  });
}
