import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";

/**
 * The fields that providers need to get back in later requests. Other unknown fields are not sent back, because servers
 * also return fields that they refuse as input.
 */
const replayedField =
  /reasoning|thinking|thought|signature|encrypted|^extra_content$|^provider_specific_fields$/;
/** Fields that stream as pieces of one text. Any other is sent whole, perhaps more than once. */
const piecewiseField = /^(reasoning|reasoning_content|reasoning_text|thinking|text|summary)$/;

export function extrasOf(fields: Record<string, unknown>): JsonObject {
  const entries = Object.entries(fields).filter(([key, value]) => {
    // DeepSeek needs `reasoning_content` back even when it is empty.
    const isEmpty = value === "" ? key !== "reasoning_content" : Array.isArray(value) && value.length === 0;
    return replayedField.test(key) && value != null && !isEmpty;
  });
  return Object.fromEntries(entries) as JsonObject;
}

/** Joins the pieces of a stream into what a reply that is not streamed would have held. */
export function joinFields(sofar: JsonObject, piece: JsonObject): JsonObject {
  const joined = Object.entries(piece).map(([key, value]) => [key, joinValue(key, sofar[key], value)]);
  return { ...sofar, ...Object.fromEntries(joined) };
}

export function joinBlocks(sofar: Json[], pieces: Json[]): Json[] {
  const [last, next] = [sofar.at(-1), pieces[0]];
  if (!isJsonObject(last) || !isJsonObject(next) || !continues(last, next)) return [...sofar, ...pieces];
  return [...sofar.slice(0, -1), joinFields(last, next), ...pieces.slice(1)];
}

function joinValue(key: string, sofar: Json | undefined, piece: Json): Json {
  if (typeof sofar === "string" && typeof piece === "string") {
    return piecewiseField.test(key) ? sofar + piece : piece || sofar;
  }
  if (Array.isArray(sofar) && Array.isArray(piece)) return joinBlocks(sofar, piece);
  if (isJsonObject(sofar) && isJsonObject(piece)) return joinFields(sofar, piece);
  return piece ?? sofar ?? null;
}

/** Whether `next` continues the block `last`. An encrypted block is always complete, and a signature ends its block. */
function continues(last: JsonObject, next: JsonObject): boolean {
  const agree = (key: string): boolean => last[key] == null || next[key] == null || last[key] === next[key];
  return last.type === next.type && agree("index") && agree("id") && !last.data && !last.signature;
}
