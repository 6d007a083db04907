import type { Query } from "./postgres.ts";
import { oneText } from "./rows.ts";

// These locks end with their transaction. To rule out deadlocks, families are locked before files, and each in order.
// The name of a lock includes the schema's, since all schemas of a database share them.

const lockOf = "hashtextextended('@ ' || key, 0)";

/** Returns the families that it has locked. */
export async function lockFamilies(
  query: Query,
  families: string[],
  ifLocked: "wait" | "skip",
): Promise<string[]> {
  await query("select pg_advisory_xact_lock_shared(hashtextextended('@', 0))");
  if (ifLocked === "skip")
    return query(
      `select key from unnest($1::text[]) key where pg_try_advisory_xact_lock(${lockOf})`,
      [families],
      oneText,
    );
  await lock(query, families);
  return families;
}

export function lockFiles(query: Query, keys: string[]): Promise<void> {
  return lock(query, keys);
}

/** Waits for every transaction that has locked a family, and keeps new ones waiting. */
export async function lockAllFamilies(query: Query): Promise<void> {
  await query("select pg_advisory_xact_lock(hashtextextended('@', 0))");
}

async function lock(query: Query, keys: string[]): Promise<void> {
  await query(`select pg_advisory_xact_lock(${lockOf}) from unnest($1::text[]) key`, [keys.toSorted()]);
}
