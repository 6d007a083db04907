import { z } from "zod";
import type { Database } from "../format/database.ts";

export const workerPresence = z.object({
  id: z.string(),
  host: z.string(),
  pid: z.number(),
  version: z.string(),
  agents: z.array(z.string()),
  /** The names of the schedules in the worker's config. */
  schedules: z.array(z.string()).optional(),
  /** How many threads the worker runs at once for each agent. */
  concurrency: z.number(),
  /** How many threads, requests and letters the worker is working on. */
  busy: z.number(),
  /** The length of its leases. It is absent for a worker of the first release, whose leases do not have its id. */
  leaseMs: z.number().optional(),
  startedAt: z.number(),
  seenAt: z.number(),
});
export type WorkerPresence = z.infer<typeof workerPresence>;

/** Lists a worker for the next `keepMs`. Redis does the expiring, so no two clocks have to agree. */
export async function announceWorker(
  { redis, keys }: Database,
  worker: WorkerPresence,
  keepMs: number,
): Promise<void> {
  await redis.set(keys.shared(`worker:${worker.id}`), JSON.stringify(worker), "PX", Math.ceil(keepMs));
  await redis.sadd(keys.shared("workers"), worker.id);
}

export async function withdrawWorker({ redis, keys }: Database, id: string): Promise<void> {
  await Promise.all([redis.del(keys.shared(`worker:${id}`)), redis.srem(keys.shared("workers"), id)]);
}

/** The live workers, oldest first. */
export async function listWorkers({ redis, keys }: Database): Promise<WorkerPresence[]> {
  const ids = await redis.smembers(keys.shared("workers"));
  if (ids.length === 0) return [];
  const texts = await redis.mget(ids.map((id) => keys.shared(`worker:${id}`)));
  const gone = ids.filter((_, index) => texts[index] === null);
  // A worker that was only frozen adds itself again with its next announcement.
  if (gone.length > 0) await redis.srem(keys.shared("workers"), gone);
  return texts
    .flatMap((text) => (text === null ? [] : (workerPresence.safeParse(JSON.parse(text)).data ?? [])))
    .sort((a, b) => a.startedAt - b.startedAt);
}

/** The topic on which a worker hears of changes to its records. Its subscription also shows that it is alive. */
export function workerTopic(id: string): string {
  return `worker:${id}`;
}
