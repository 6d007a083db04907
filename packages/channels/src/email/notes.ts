import type { z } from "zod";
import type { Inbound } from "../channel.ts";

/** Reads a note that holds JSON. Returns undefined if the note has expired or does not fit `shape`. */
export async function readNote<Value>(
  notes: Inbound["notes"],
  name: string,
  shape: z.ZodType<Value>,
): Promise<Value | undefined> {
  return shape.safeParse(JSON.parse((await notes.get(name)) ?? "null")).data;
}

export const quietMs = 3_600_000;

/**
 * Counts one more occurrence and returns the total. The count resets after an hour without any. Occurrences beyond
 * `max` are not stored, so they do not delay the reset.
 */
export async function count(notes: Inbound["notes"], what: string, max = Infinity): Promise<number> {
  const times = Number((await notes.get(`email ${what}`)) ?? 0) + 1;
  if (times <= max) await notes.set(`email ${what}`, String(times), quietMs);
  return times;
}
