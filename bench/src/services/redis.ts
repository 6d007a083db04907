import { Redis } from "ioredis";
import { startLocalRedis } from "../../../packages/setup/src/redis/local-redis.ts";

export interface BenchRedis {
  url: string;
  pid: number;
  /** The fields of one section of `INFO`. */
  info(section: string): Promise<Record<string, string>>;
  usedMemory(): Promise<number>;
  /** `MEMORY USAGE` of every key. Slow, but free of the buffers that make `used_memory` waver. */
  keyBytes(): Promise<number>;
  /** Whether no record is owned by a worker, or waits for one or for a timer. */
  isIdle(): Promise<boolean>;
  /** How many families have changed since they last moved to the archive. */
  unmoved(): Promise<number>;
  stop(): Promise<void>;
}

export async function startRedis(dir: string): Promise<BenchRedis> {
  const local = await startLocalRedis({ dir, args: ["--appendonly", "yes", "--appendfsync", "always"] });
  const redis = new Redis(local.url);
  return {
    url: local.url,
    pid: local.pid,
    async info(section: string): Promise<Record<string, string>> {
      const lines = (await redis.info(section)).split("\r\n").filter((line) => line.includes(":"));
      return Object.fromEntries(lines.map((line) => line.split(":")));
    },
    usedMemory: async () => Number(/used_memory:(\d+)/.exec(await redis.info("memory"))?.[1]),
    async keyBytes(): Promise<number> {
      const keys = await redis.keys("*");
      const sizes = await Promise.all(keys.map((key) => redis.memory("USAGE", key, "SAMPLES", 0)));
      return sizes.reduce<number>((sum, size) => sum + (size ?? 0), 0);
    },
    async isIdle(): Promise<boolean> {
      // Redis removes a sorted set that is empty. One pattern finds `due:`, `queued:` and the `turns:` of the tenants that
      // have something queued, so nothing is missed as it moves from one to another.
      return (await redis.keys("holdpoint:{p0}:[dqt]u[er]*")).length === 0;
    },
    unmoved: () => redis.zcard("holdpoint:{p0}:changed"),
    async stop(): Promise<void> {
      redis.disconnect();
      await local.stop();
    },
  };
}
