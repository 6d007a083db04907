import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import type { ModelReply } from "../../model.ts";
import { parseJson } from "../../parse-json.ts";
import { listOf, objectOf } from "../../schema/keywords.ts";
import type { WireCall } from "../history.ts";

interface Step {
  text: string;
  calls: WireCall[];
}

/** What to store of the output items so that `replayedItems` can restore them. Empty if the step is enough. */
export function storedItems(output: JsonObject[], { text, calls }: ModelReply): JsonObject[] {
  const args = calls.map((call) => JSON.stringify(call.args));
  const items = replayable(output).map(({ created_by: _outputOnly, ...item }) => {
    if (item.type === "message" && Array.isArray(item.content)) {
      return { ...item, content: item.content.map((part) => withoutText(objectOf(part), text)) };
    }
    if (item.type !== "function_call") return item;
    const { name: _name, call_id: _callId, arguments: written, ...rest } = item;
    return written === args.shift() || typeof written !== "string" ? rest : { ...rest, arguments: written };
  });
  const saysMore = (item: JsonObject): boolean => Boolean(item.id || item.phase) || !isSpoken(item);
  return items.some(saysMore) ? items : [];
}

/** The input items of an assistant's step. Without `withReasoning`, nothing refers to the server's state. */
export function replayedItems(step: Step, stored: JsonObject[], withReasoning: boolean): JsonObject[] {
  const callCount = stored.filter((item) => item.type === "function_call").length;
  if (stored.length === 0 || callCount !== step.calls.length) {
    const message: JsonObject[] = step.text ? [{ role: "assistant", content: step.text }] : [];
    return [...message, ...step.calls.map((call) => callItem(call, {}))];
  }
  const calls = [...step.calls];
  return (withReasoning ? stored : withoutReasoning(stored)).map((item) => {
    const call = item.type === "function_call" ? calls.shift() : undefined;
    if (call) return callItem(call, item);
    return item.type === "message" ? messageItem(item, step.text) : item;
  });
}

function replayable(output: JsonObject[]): JsonObject[] {
  // Reasoning is refused without the item that followed it, or when it is only an id: nothing is stored there.
  const items = output.slice(0, output.findLastIndex((item) => item.type !== "reasoning") + 1);
  const isBare = (item: JsonObject): boolean =>
    item.type === "reasoning" && !item.encrypted_content && listOf(item.content).length === 0;
  return items.some(isBare) ? withoutReasoning(items) : items;
}

/** An item that keeps its id is refused without the reasoning that led to it. */
function withoutReasoning(items: JsonObject[]): JsonObject[] {
  return items.filter(isSpoken).map(({ id: _id, ...item }) => item);
}

function isSpoken(item: JsonObject): boolean {
  return item.type === "message" || item.type === "function_call";
}

function withoutText(part: JsonObject, stepText: string): JsonObject {
  const { text, ...rest } = part;
  return part.type === "output_text" && text === stepText ? rest : part;
}

function messageItem(item: JsonObject, stepText: string): JsonObject {
  if (!Array.isArray(item.content)) return item;
  // OpenAI's schema requires the two lists, which some servers leave out.
  const omitted = { text: stepText, annotations: [], logprobs: [] };
  const content = item.content
    .map(objectOf)
    .map((part) => (part.type === "output_text" ? { ...omitted, ...part } : part));
  if (item.id) return { ...item, content };
  const text = content.map((part) => part.text ?? "").join("");
  return { role: "assistant", content: text, ...(item.phase ? { phase: item.phase } : {}) };
}

function callItem(call: WireCall, stored: JsonObject): JsonObject {
  // The model's own spelling is sent back, unless the step now holds other arguments.
  const written = typeof stored.arguments === "string" ? parseJson(stored.arguments) : undefined;
  const isCurrent =
    isJsonObject(written) && ignoringNulls(written) === ignoringNulls(parseJson(call.arguments));
  const args = isCurrent ? String(stored.arguments) : call.arguments;
  return { ...stored, type: "function_call", call_id: call.id, name: call.name, arguments: args };
}

function ignoringNulls(value: Json | undefined): string {
  return JSON.stringify(value, (_key, field) => field ?? undefined);
}
