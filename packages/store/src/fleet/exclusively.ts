import type { Database } from "../format/database.ts";

const holdMs = 30_000;

/**
 * Does the work unless another process is at it, or finished less than `restMs` ago, and says whether it did.
 * A process frozen for half a minute loses its turn unawares, so the work must be safe to do twice.
 */
export async function exclusively(
  { redis, keys }: Database,
  name: string,
  restMs: number,
  work: () => Promise<unknown>,
): Promise<boolean> {
  const key = keys.shared(`turn:${name}`);
  if (!(await redis.set(key, "taken", "PX", holdMs, "NX"))) return false;
  const timer = setInterval(() => redis.pexpire(key, holdMs).catch(() => {}), holdMs / 3);
  try {
    await work();
    return true;
  } finally {
    clearInterval(timer);
    await redis.pexpire(key, Math.ceil(restMs)).catch(() => {});
  }
}
