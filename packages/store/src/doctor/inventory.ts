import { messageOf } from "@holdpoint/core";
import { isDenied, primariesOf } from "../connection/connection.ts";
import type { RecordName } from "../format/ids.ts";
import { recordName } from "../format/ids.ts";
import {
  crossTenant,
  indexesOfAllRecords,
  membershipOf,
  partsOfEntry,
  withCrossTenant,
} from "../format/indexes.ts";
import { unqualified } from "../format/redis-keys.ts";
import type { Store } from "../store.ts";

/** Everything that the doctor has to check. */
export interface Inventory {
  /** The Redis keys that should be sorted sets, but hold something else. */
  damagedSets: string[];
  /** False if Redis denied SCAN, so that only the records in an index are known. */
  isComplete: boolean;
  /** The threads of all tenants, oldest first, then requests and letters. */
  records(): AsyncGenerator<{ tenant?: string; name: RecordName }>;
}

const keysPerScan = 1_000;
/** The sorted sets of a partition, which can all be made again from its records. */
const derivedSet =
  /^((threads|requests|children|requester|metadata|audit|line|unplaced|stalled|due|queued|turns|tenants):|letters$)/;

/** Lists records in order from the indexes, and scans the Redis keys to find those that are in no index. */
export async function takeInventory(store: Store): Promise<Inventory> {
  const kinds = indexesOfAllRecords(await store.agents.ids()).map(
    ([kind, indexes]) => [kind, withCrossTenant(indexes)] as const,
  );
  const walked = new Set(kinds.flatMap(([, indexes]) => indexes));
  const unlisted = new Map<string, { tenant?: string; name: RecordName }>();
  const damagedSets = new Set<string>();

  const isComplete = await scanPartitions(store, async (base, rest) => {
    if (!derivedSet.test(unqualified(rest).name)) return;
    if ((await store.redis.zcard(base + rest).catch(falseIfWrongType)) !== false) return;
    damagedSets.add(base + rest);
    // A damaged index cannot be read, so the second scan has to find its records, in every partition.
    walked.delete(rest);
  });
  await scanPartitions(store, async (_base, rest) => {
    const { tenant, name: given } = unqualified(rest);
    const name = recordName.safeParse(given).data;
    if (name && !(await isListed(store.forTenant(tenant), name, walked).catch(falseIfWrongType)))
      unlisted.set(rest, { tenant, name });
  });

  async function* records(): ReturnType<Inventory["records"]> {
    for (const [kind, indexes] of kinds) {
      for await (const entry of store.records.walk(indexes.filter((index) => walked.has(index)))) {
        const { id, tenant } = partsOfEntry(entry);
        const name = `${kind}:${id}` as const;
        if (!unlisted.has(store.keys.forTenant(tenant).qualified(name))) yield { tenant, name };
      }
      for (const [, record] of [...unlisted].sort()) if (record.name.startsWith(kind)) yield record;
    }
  }
  return { damagedSets: [...damagedSets], isComplete, records };
}

/** Whether the walk finds a record: in the index for its status, which is the first in its `indexes` field. */
async function isListed({ redis, keys }: Store, name: RecordName, walked: Set<string>): Promise<boolean> {
  const [entry, indexes] = await redis.hmget(keys.record(name), "entry", "indexes");
  const [own = ""] = (indexes ?? "").split(" ");
  const index = keys.tenant === undefined ? own : crossTenant(own);
  const [set, member] = membershipOf(keys, index, entry ?? "");
  return walked.has(index) && (await redis.zscore(keys.partitionOf(name) + set, member)) !== null;
}

/** Visits each Redis key of each partition, split into prefix and remainder. Returns false if Redis denies SCAN. */
async function scanPartitions(
  { redis, keys }: Store,
  visit: (base: string, rest: string) => Promise<void>,
): Promise<boolean> {
  const pattern = `${keys.prefix.replace(/[*?[\]\\]/g, "\\$&")}:{p*}:*`;
  for (const node of primariesOf(redis)) {
    let cursor = "0";
    do {
      const page = await node.scan(cursor, "MATCH", pattern, "COUNT", keysPerScan).catch((error: unknown) => {
        if (!isDenied(error)) throw error;
      });
      if (!page) return false;
      const visits = page[1].map((key) => {
        const base = keys.partitions.find((partition) => key.startsWith(partition));
        return base && visit(base, key.slice(base.length));
      });
      await Promise.all(visits);
      [cursor] = page;
    } while (cursor !== "0");
  }
  return true;
}

function falseIfWrongType(error: unknown): false {
  if (messageOf(error).startsWith("WRONGTYPE")) return false;
  throw error;
}
