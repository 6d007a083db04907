import type { Client } from "../connection/connection.ts";
import { sha256 } from "../format/ids.ts";
import type { RedisKeys } from "../format/redis-keys.ts";

const handlingMs = 30_000;
const rememberedMs = 7 * 86_400_000;

/** Small values that expire, such as when someone last wrote. Losing one costs at most a repeated message. */
export class Notes {
  private readonly redis: Client;
  private readonly keys: RedisKeys;

  constructor(redis: Client, keys: RedisKeys) {
    this.redis = redis;
    this.keys = keys;
  }

  async get(name: string): Promise<string | undefined> {
    return (await this.redis.get(this.keyOf(name))) ?? undefined;
  }

  async set(name: string, value: string, keepMs: number): Promise<void> {
    await this.redis.set(this.keyOf(name), value, "PX", Math.ceil(keepMs));
  }

  /** Adds to a count, and returns the sum. */
  async add(name: string, amount: number, keepMs: number): Promise<number> {
    const key = this.keyOf(name);
    const [sum] = await Promise.all([
      this.redis.hincrby(key, "count", amount),
      this.redis.pexpire(key, Math.ceil(keepMs)),
    ]);
    return sum;
  }

  /** Runs `work` unless it has been done, or is being done, under this name. If it throws, it may be tried again. */
  async once(name: string, work: () => Promise<unknown>): Promise<"done" | "duplicate" | "busy"> {
    const key = this.keyOf(`once ${name}`);
    if (!(await this.redis.set(key, "busy", "PX", handlingMs, "NX"))) {
      return (await this.redis.get(key)) === "done" ? "duplicate" : "busy";
    }
    try {
      await work();
    } catch (error) {
      await this.redis.del(key).catch(() => {});
      throw error;
    }
    await this.redis.set(key, "done", "PX", rememberedMs);
    return "done";
  }

  private keyOf(name: string): string {
    return `${this.keys.prefix}:note:${sha256(this.keys.qualified(name)).slice(0, 32)}`;
  }
}
