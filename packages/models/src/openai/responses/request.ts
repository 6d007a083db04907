import type { FileRef, Json, JsonObject } from "@holdpoint/core";
import { type FileData, labelOf } from "../../files.ts";
import { ownOpaque, turnsOf } from "../../history.ts";
import { objectOf } from "../../schema/keywords.ts";
import { responsesOpaque } from "../opaque.ts";
import type { Settings } from "../options.ts";
import { pdfName, withParams } from "../prompt.ts";
import type { Prompt } from "../wire.ts";
import { replayedItems } from "./items.ts";

export const responsesHistoryFault =
  /encrypted.content|provided without its required|Item with id .{1,200} not found|different Azure OpenAI resource/i;

/** The service refuses a lower limit. */
const minOutputTokens = 16;

export function responsesBody(prompt: Prompt, { model, stream, params }: Settings): JsonObject {
  const { instructions, tools, output, maxOutputTokens } = prompt;
  const input = inputOf(prompt, model);
  const body: JsonObject = { model, input, stream, store: false };
  if (prompt.wantsReasoning) body.include = ["reasoning.encrypted_content"];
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

function inputOf({ messages, historyFault, dataOf }: Prompt, model: string): JsonObject[] {
  const turns = turnsOf(messages, (stored) => ownOpaque(responsesOpaque, model, stored));
  const reasoningFrom = historyFault
    ? turns.length
    : turns.findLastIndex((turn) => turn.role === "assistant" && turn.opaque?.restart);
  return turns.flatMap((turn, index): JsonObject[] => {
    if (turn.role === "user") return [{ role: "user", content: contentOf(turn.text, turn.files, dataOf) }];
    if (turn.role === "tool") return [{ type: "function_call_output", call_id: turn.id, output: turn.text }];
    return replayedItems(turn, turn.opaque?.items ?? [], index >= reasoningFrom);
  });
}

function contentOf(text: string, files: FileRef[], dataOf: FileData): Json {
  if (files.length === 0) return text;
  const parts = files.flatMap((file): JsonObject[] => {
    const url = `data:${file.mediaType};base64,${dataOf(file)}`;
    return [
      { type: "input_text", text: labelOf(file) },
      file.mediaType.startsWith("image/")
        ? { type: "input_image", image_url: url, detail: "auto" }
        : { type: "input_file", filename: pdfName(file), file_data: url },
    ];
  });
  return [...parts, { type: "input_text", text }];
}
