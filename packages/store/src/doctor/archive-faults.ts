import { isRefusal, messageOf, replay } from "@holdpoint/core";
import { listingsOf } from "../archive/contract.ts";
import { decodeLog } from "../commit/load.ts";
import type { Store } from "../store.ts";
import { type WholeRecord, withWholeLog } from "../transfer/families.ts";
import { exportRecord } from "../transfer/record-lines.ts";
import { agreesWith, snapshotOf } from "./inspect.ts";

/** Says what is wrong with a record in the archive, if anything is. */
export async function archivedProblem(store: Store, stored: WholeRecord): Promise<string | undefined> {
  const problem = contentProblem(await withWholeLog(store, stored)) ?? (await listingProblem(store, stored));
  // A record that was deleted or changed while it was being read only looks damaged.
  const now = problem ? await store.records.read(stored.name) : undefined;
  return now?.isArchived && now.version === stored.version ? problem : undefined;
}

function contentProblem(record: WholeRecord): string | undefined {
  try {
    exportRecord(record);
    if (!record.name.startsWith("thread:")) return undefined;
    const replayed = replay(decodeLog(record.name, record.log, 0));
    return agreesWith(record, snapshotOf(record), replayed)
      ? undefined
      : "Its snapshot differs from its log.";
  } catch (error) {
    return isRefusal(error) ? error.message.replace(" Run `holdpoint doctor`.", "") : messageOf(error);
  }
}

async function listingProblem(
  { records, keys }: Store,
  { name, fields }: WholeRecord,
): Promise<string | undefined> {
  const listings = listingsOf(
    keys.qualified(name),
    fields.get("indexes") ?? "",
    undefined,
    fields.get("entry"),
  );
  const missing = await records.archive?.missingListings(listings);
  return missing?.length ? `It is missing from ${missing.join(", ")}.` : undefined;
}
