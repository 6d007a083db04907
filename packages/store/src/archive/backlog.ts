import { lineageOf, messageOf } from "@holdpoint/core";
import { clock } from "../clock.ts";
import { isUnavailable } from "../connection/connection.ts";
import { exclusively } from "../fleet/exclusively.ts";
import type { RecordName } from "../format/ids.ts";
import { indexesOfAllRecords, partsOfEntry, withCrossTenant } from "../format/indexes.ts";
import type { Store } from "../store.ts";
import { ArchiveUnavailable } from "./contract.ts";
import { moveFamilies } from "./move.ts";

// Each commit notes its family in its partition's set `changed`. The backlog is those that have been quiet for long enough.

const familiesPerBatch = 256;
/** A family that the archive refuses is tried again after this long, so that it cannot hold up the others. */
const setAsideMs = 3_600_000;

function quietBefore({ records }: Store): number {
  return clock.now() - (records.archive?.afterMs ?? 0);
}

/** How many families are due to move, and for how long the oldest has been. */
export async function archiveBacklog(store: Store): Promise<{ families: number; lagMs: number }> {
  const before = quietBefore(store);
  const parts = await Promise.all(
    store.keys.partitions.map(async (base) => {
      const [, since = before] = await store.redis.zrangebyscore(
        `${base}changed`,
        0,
        before,
        "WITHSCORES",
        "LIMIT",
        0,
        1,
      );
      return {
        families: await store.redis.zcount(`${base}changed`, 0, before),
        lagMs: before - Number(since),
      };
    }),
  );
  return {
    families: parts.reduce((sum, { families }) => sum + families, 0),
    lagMs: Math.max(...parts.map(({ lagMs }) => lagMs)),
  };
}

/** Moves one batch of each partition's backlog. Returns whether there may be more to move at once. */
export async function moveQuietFamilies(
  fleet: Store,
  onProblem: (message: string) => void,
): Promise<boolean> {
  const { redis, keys } = fleet;
  async function move(set: string, families: string[]): Promise<number> {
    try {
      return await moveFamilies(fleet, families, "skip");
    } catch (error) {
      if (error instanceof ArchiveUnavailable || isUnavailable(error)) throw error;
      const [first = "", ...others] = families;
      const half = Math.ceil(families.length / 2);
      if (others.length > 0)
        return (await move(set, families.slice(0, half))) + (await move(set, families.slice(half)));
      onProblem(`${first} stays in Redis for now, because it cannot be archived: ${messageOf(error)}`);
      return redis.zadd(set, "XX", clock.now() + setAsideMs, first);
    }
  }

  let hasMore = false;
  for (const set of keys.partitions.map((base) => `${base}changed`)) {
    const families = await redis.zrangebyscore(set, 0, quietBefore(fleet), "LIMIT", 0, familiesPerBatch);
    const moved = families.length > 0 ? await move(set, families) : 0;
    hasMore ||= moved > 0 && (families.length === familiesPerBatch || moved < families.length);
  }
  return hasMore;
}

/** Makes the next `noteOlderFamilies` go through every record again. */
export async function forgetOlderFamilies({ redis, keys }: Store): Promise<void> {
  await redis.hdel(keys.shared("settings"), "olderFamiliesNoted");
}

/**
 * Notes the families that were stored before the fleet had an archive. It does so once. They count as changed now, which
 * leaves time to give the archive to every process before anything moves. A thread's request is noted too, since its
 * index does not say that it has a thread. The move finds that it is no root, and only drops the note.
 */
export async function noteOlderFamilies(fleet: Store, signal: AbortSignal): Promise<void> {
  const { redis, keys, records, agents } = fleet;
  if (await redis.hexists(keys.shared("settings"), "olderFamiliesNoted")) return;
  // Commits note their families only once the archive has been reached, and none may fall between the two.
  await records.archive?.check();
  await exclusively(fleet, "older families", 0, async () => {
    for (const [kind, indexes] of indexesOfAllRecords(await agents.ids()).filter(
      ([kind]) => kind !== "letter",
    )) {
      const noted: Promise<unknown>[] = [];
      for await (const entry of records.walk(withCrossTenant(indexes))) {
        if (signal.aborted) break;
        const { id, tenant } = partsOfEntry(entry);
        const root: RecordName = `${kind}:${lineageOf(id)[0]}`;
        const family = keys.forTenant(tenant).qualified(root);
        noted.push(
          redis.zadd(`${keys.partitionOf(root)}changed`, "NX", clock.now(), family).catch((error) => error),
        );
        if (noted.length >= familiesPerBatch) await allStored(noted);
      }
      await allStored(noted);
    }
    if (!signal.aborted) await redis.hset(keys.shared("settings"), "olderFamiliesNoted", "yes");
  });
}

async function allStored(replies: Promise<unknown>[]): Promise<void> {
  for (const reply of await Promise.all(replies.splice(0))) if (reply instanceof Error) throw reply;
}
