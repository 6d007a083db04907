import type { Database } from "../format/database.ts";

/** The offsets of the lanes in a queue's scores. lua/prelude.lua explains them. */
const laneWidth = 1e13;
const lanes = [-2, -1, 0, 1].map((lane) => lane * laneWidth);

/** How many records of a queue should have had a worker's attention before this time. */
export async function countOverdue(
  { redis, keys }: Database,
  queue: string,
  before: number,
): Promise<number> {
  const counts = await Promise.all(
    keys.partitions.flatMap((base) => [
      redis.zcount(`${base}due:${queue}`, "-inf", before),
      ...lanes.map((lane) =>
        redis.zcount(`${base}queued:${queue}`, lane, lane + Math.min(before, laneWidth - 1)),
      ),
    ]),
  );
  return counts.reduce((sum, count) => sum + count, 0);
}
