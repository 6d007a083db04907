import { explain, isJsonObject, type Json, sameJson, textOf } from "@holdpoint/core";
import type { Workflow } from "@holdpoint/sdk";
import type { EffectContext } from "../effect-context.ts";

/** The only key of an object that stands for a date in a stored input. */
const dateKey = "holdpoint:date";

/**
 * The input as the code saw it on its first pass, whatever the schema makes of it now. `toStore` is what a first pass
 * has to record for that.
 */
export async function inputFor(
  { history, state }: EffectContext,
  { input: schema }: Workflow,
): Promise<{ value: unknown; toStore?: Json }> {
  const { input: given, parsedInput: first } = history;
  if (!schema) return { value: textOf(given) };
  const parsed = await schema.safeParseAsync(structuredClone(given)).catch((error: unknown) => {
    if (state.steps === 0) throw error;
  });
  if (parsed?.error && state.steps === 0)
    throw new Error(`The input does not fit: ${explain(parsed.error)}.`);
  // Format 1 did not record its first pass. If the schema has changed since, the input as it was given is the nearest.
  if (!parsed?.success) return { value: revived(first ?? given) };

  const stored = storable(parsed.data);
  if (first === undefined)
    return { value: parsed.data, toStore: sameJson(stored, given) ? undefined : stored };
  // Parsing again is preferred, because it can give what JSON cannot hold, such as a URL.
  return { value: stored === undefined || sameJson(stored, first) ? parsed.data : revived(first) };
}

/** Undefined if the value cannot be stored. It is then parsed anew on each pass. */
function storable(value: unknown): Json | undefined {
  try {
    const text = JSON.stringify(value, function (this: Record<string, unknown>, key, part) {
      return this[key] instanceof Date ? { [dateKey]: part } : part;
    });
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function revived(stored: Json): unknown {
  return JSON.parse(JSON.stringify(stored), (_, part) =>
    isJsonObject(part) && typeof part[dateKey] === "string" ? new Date(part[dateKey]) : part,
  );
}
