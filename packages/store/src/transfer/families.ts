import { compiled, lineageOf, requestStatus } from "@holdpoint/core";
import { z } from "zod";
import { archiveMissing } from "../archive/contract.ts";
import type { RawRecord } from "../commit/records.ts";
import { idOf, type RecordName, recordName } from "../format/ids.ts";
import { indexesOfAllRecords, partsOfEntry, requestIndexes } from "../format/indexes.ts";
import { unqualified } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import { fromShorthand } from "../shorthand.ts";
import type { Store } from "../store.ts";

/** A record as it is stored, undecoded. */
export interface WholeRecord extends RawRecord {
  name: RecordName;
  fields: Map<string, string>;
  log: string[];
}

/** Records that change together: a root thread with its descendants and requests, or a single request or letter. */
export type Family = [WholeRecord, ...WholeRecord[]];

function recordOf(name: RecordName, fields: Map<string, string>, log: string[]): WholeRecord {
  const [version, format] = [Number(fields.get("version")), Number(fields.get("format"))];
  return { name, fields, log, version, format, state: fields.get("state") ?? "", owned: fields.has("owner") };
}

/** Parses a script's reply: the name, the hash as alternating fields and values, and the log. */
export const wholeRecord = z
  .tuple([recordName, z.array(z.string()), z.array(z.string())])
  .transform(([name, flat, log]): WholeRecord => {
    const fields = new Map<string, string>();
    for (let index = 0; index < flat.length; index += 2) fields.set(flat[index] ?? "", flat[index + 1] ?? "");
    return recordOf(name, fields, log);
  });

/** How many of a thread's first events are in the archive and not in Redis. */
export function trimmedOf({ fields }: WholeRecord): number {
  return Number(fields.get("trimmed")) || 0;
}

/** Puts the events that the archive has in front of those that were read from Redis. */
export async function withWholeLog({ records, keys }: Store, record: WholeRecord): Promise<WholeRecord> {
  const count = record.isArchived && record.name.startsWith("thread:") ? record.version : trimmedOf(record);
  if (count === 0) return record;
  if (!records.archive) throw archiveMissing();
  return {
    ...record,
    log: (await records.archive.log(keys.qualified(record.name), 0, count)).concat(record.log),
  };
}

const reply = z.array(wholeRecord);
const ofThread = z.object({ threadId: z.string() });

/** Reads atomically what Redis has of a family. */
export async function readFamilyInRedis(
  { redis, keys }: Store,
  root: RecordName,
): Promise<Family | undefined> {
  const indexes = root.startsWith("thread:")
    ? requestIndexes(requestStatus.options, [["thread", idOf(root)]])
    : [];
  const [first, ...others] = compiled(reply).parse(
    await lua.family(redis, keys.spaceOf(root), [root, ...indexes]),
  );
  return first?.name === root ? [first, ...others] : undefined;
}

/** The archive's copy of a family, without its logs and audit entries. */
export async function readArchivedFamily({ records, keys }: Store, root: RecordName): Promise<WholeRecord[]> {
  const rows = (await records.archive?.family(keys.qualified(root))) ?? [];
  return [...rows]
    .map(([key, fields]) => {
      const name = recordName.parse(unqualified(key).name);
      return { ...recordOf(name, new Map(Object.entries(fields)), []), isArchived: true };
    })
    .sort((a, b) => Number(b.name === root) - Number(a.name === root));
}

/** All that a family has in Redis and in the archive. */
async function readFamily(store: Store, root: RecordName): Promise<Family | undefined> {
  const { records, keys } = store;
  const found = (await readFamilyInRedis(store, root)) ?? (await readArchivedFamily(store, root));
  const [first, ...others] = await Promise.all(found.map((record) => withWholeLog(store, record)));
  const byKey = new Map(found.map(({ name, fields }) => [keys.qualified(name), fields]));
  for (const { key, id, indexes, text } of (await records.archive?.auditOf([...byKey.keys()])) ?? [])
    byKey.get(key)?.set(`audit:${id}`, `${indexes}\n${text}`);
  return first && [first, ...others];
}

function hasThread({ state }: WholeRecord): boolean {
  try {
    return ofThread.safeParse(JSON.parse(fromShorthand(state))).success;
  } catch {
    return false;
  }
}

/** Yields each of a tenant's families, read atomically. Letters come last, so that none posted meanwhile is missed. */
export async function* allFamilies(store: Store): AsyncGenerator<Family> {
  for (const [kind, indexes] of indexesOfAllRecords(await store.agents.ids())) {
    for await (const entry of store.records.walk(indexes, "both")) {
      const { id } = partsOfEntry(entry);
      if (lineageOf(id).length > 1) continue;
      const family = await readFamily(store, `${kind}:${id}`);
      if (family && !(kind === "request" && hasThread(family[0]))) yield family;
    }
  }
}
