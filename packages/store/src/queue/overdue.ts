import type { Database } from "../format/database.ts";

/** The offsets of the lanes in a queue's scores. lua/prelude.lua explains them. */
const laneWidth = 1e13;
const lanes = [-2, -1, 0, 1].map((lane) => lane * laneWidth);

/** The sets that hold a queue's queued records, one for each partition and each tenant that has some. */
export async function queuedSets({ redis, keys }: Database, queue: string): Promise<string[]> {
  const sets = keys.partitions.map(async (base) => {
    const tenantPrefixes = new Set(["", ...(await redis.zrange(`${base}turns:${queue}`, "0", "-1"))]);
    return [...tenantPrefixes].map((tenantPrefix) => `${base}${tenantPrefix}queued:${queue}`);
  });
  return (await Promise.all(sets)).flat();
}

/** How many records of a queue should have had a worker's attention before this time. */
export async function countOverdue(database: Database, queue: string, before: number): Promise<number> {
  const { redis, keys } = database;
  const sets = await queuedSets(database, queue);
  const counts = await Promise.all([
    ...keys.partitions.map((base) => redis.zcount(`${base}due:${queue}`, "-inf", before)),
    ...sets.flatMap((set) =>
      lanes.map((lane) => redis.zcount(set, lane, lane + Math.min(before, laneWidth - 1))),
    ),
  ]);
  return counts.reduce((sum, count) => sum + count, 0);
}
