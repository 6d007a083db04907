import { decode, type Fields } from "@holdpoint/store";
import { z } from "zod";
import type { Query } from "./postgres.ts";

export const oneText = z.tuple([z.string()]).transform(([text]) => text);

/** Holdpoint's keys are printable ASCII. Anything else, such as a NUL in a URL, names nothing, and Postgres may refuse it. */
export function isKey(key: string): boolean {
  return /^[ -~]+$/.test(key);
}

const otherFields = z.record(z.string(), z.string());
const text = z.string();
const recordRow = z
  .tuple([text, text, text, text, text, text.nullable()])
  .transform(([key, entry, indexes, others, state, task]): [string, Fields] => [
    key,
    {
      ...decode(otherFields, others, `The record ${key}`),
      entry,
      indexes,
      state,
      ...(task !== null && { task }),
    },
  ]);

export async function readRecords(
  query: Query,
  column: "key" | "family",
  keys: string[],
): Promise<Map<string, Fields>> {
  const select = `select key, entry, indexes, fields, state, task from @.records where ${column} = any($1) order by entry`;
  return new Map(await query(select, [keys.filter(isKey)], recordRow));
}
