import { isFull } from "../connection/connection.ts";
import type { Database } from "../format/database.ts";

const lockMs = 30_000;

/**
 * Runs `work` under a fleet-wide lock, and returns whether it ran. It does not run if another process has the lock, or
 * finished less than `restMs` ago. A process that is frozen for half a minute loses the lock without noticing, and
 * a full Redis grants none, so the work must be safe to do twice.
 */
export async function exclusively(
  { redis, keys }: Database,
  name: string,
  restMs: number,
  work: () => Promise<unknown>,
): Promise<boolean> {
  const key = keys.shared(`turn:${name}`);
  const isTaken = await redis.set(key, "taken", "PX", lockMs, "NX").catch((error: unknown) => {
    // A full Redis refuses the lock, and the work may be what makes room.
    if (isFull(error)) return true;
    throw error;
  });
  if (!isTaken) return false;
  const timer = setInterval(() => redis.pexpire(key, lockMs).catch(() => {}), lockMs / 3);
  try {
    await work();
    return true;
  } finally {
    clearInterval(timer);
    await redis.pexpire(key, Math.ceil(restMs)).catch(() => {});
  }
}
