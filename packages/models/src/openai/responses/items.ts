import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import type { WireCall } from "../../history.ts";
import type { ModelReply } from "../../model.ts";
import { parseJson } from "../../parse-json.ts";
import { listOf, objectOf } from "../../schema/keywords.ts";

interface Step {
  text: string;
  calls: WireCall[];
}

/**
 * Returns the parts of the output items that `replayedItems` needs to restore them. Returns none if the step alone is
 * enough.
 */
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
  const addsToStep = (item: JsonObject): boolean => Boolean(item.id || item.phase) || !isMessageOrCall(item);
  return items.some(addsToStep) ? items : [];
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
  // The server refuses a reasoning item without the item that followed it. It also refuses one that is only an id,
  // because we ask it to store nothing.
  const items = output.slice(0, output.findLastIndex((item) => item.type !== "reasoning") + 1);
  const isBare = (item: JsonObject): boolean =>
    item.type === "reasoning" && !item.encrypted_content && listOf(item.content).length === 0;
  return items.some(isBare) ? withoutReasoning(items) : items;
}

/** Ids are removed too, because the server refuses an item that has an id but lacks the reasoning that led to it. */
function withoutReasoning(items: JsonObject[]): JsonObject[] {
  return items.filter(isMessageOrCall).map(({ id: _id, ...item }) => item);
}

function isMessageOrCall(item: JsonObject): boolean {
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
  // The arguments are sent back exactly as the model wrote them, unless the step now holds different ones.
  const written = typeof stored.arguments === "string" ? parseJson(stored.arguments) : undefined;
  const isCurrent =
    isJsonObject(written) && ignoringNulls(written) === ignoringNulls(parseJson(call.arguments));
  const args = isCurrent ? String(stored.arguments) : call.arguments;
  return { ...stored, type: "function_call", call_id: call.id, name: call.name, arguments: args };
}

function ignoringNulls(value: Json | undefined): string {
  return JSON.stringify(value, (_key, field) => field ?? undefined);
}
