import type { z } from "zod";
import type { Inbound } from "../channel.ts";

/** A note that holds JSON. Undefined if it has expired, or has another shape. */
export async function readNote<Value>(
  notes: Inbound["notes"],
  name: string,
  shape: z.ZodType<Value>,
): Promise<Value | undefined> {
  return shape.safeParse(JSON.parse((await notes.get(name)) ?? "null")).data;
}

export const quietMs = 3_600_000;

/** How often this has happened without an hour's pause. Past `most`, it no longer puts off the fresh start. */
export async function count(notes: Inbound["notes"], what: string, most = Infinity): Promise<number> {
  const times = Number((await notes.get(`email ${what}`)) ?? 0) + 1;
  if (times <= most) await notes.set(`email ${what}`, String(times), quietMs);
  return times;
}
