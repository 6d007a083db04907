import { HoldpointError } from "@holdpoint/core";
import type { Redis } from "ioredis";
import { type Client, primariesOf } from "./connection.ts";

export interface RedisSettings {
  version?: string;
  evictionPolicy?: string;
  appendOnly?: boolean;
  /** Unknown where a managed Redis forbids CONFIG. */
  fsync?: string;
}

/** For a cluster, returns the settings of the node with the most serious problem. */
export async function readRedisSettings(client: Client): Promise<RedisSettings> {
  const all = await Promise.all(primariesOf(client).map(readNode));
  return all.find(evictionProblem) ?? all.find(persistenceProblem) ?? all[0] ?? {};
}

/** Reads as much as possible from INFO, since managed services often forbid CONFIG. */
async function readNode(redis: Redis): Promise<RedisSettings> {
  const info = await redis.info().catch(() => "");
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, "m").exec(info)?.[1];
  const config = await redis.config("GET", "appendfsync").catch(() => undefined);
  const appendOnly = field("aof_enabled");
  return {
    version: field("redis_version"),
    evictionPolicy: field("maxmemory_policy"),
    appendOnly: appendOnly === undefined ? undefined : appendOnly === "1",
    fsync: Array.isArray(config) && typeof config[1] === "string" ? config[1] : undefined,
  };
}

export function evictionProblem({ evictionPolicy }: RedisSettings): string | undefined {
  if (evictionPolicy === undefined || evictionPolicy === "noeviction") return undefined;
  return `Redis has maxmemory-policy ${evictionPolicy}, so it may drop threads when it is full: set it to noeviction`;
}

export function persistenceProblem({ appendOnly }: RedisSettings): string | undefined {
  if (appendOnly !== false) return undefined;
  return "Redis has no append-only file, so restarting it loses threads: set appendonly yes";
}

/** Throws for a setting that would lose data silently, and returns warnings for the other problems. */
export function checkRedisSettings(settings: RedisSettings, allowEviction: boolean): string[] {
  const eviction = evictionProblem(settings);
  if (eviction && !allowEviction) {
    throw new HoldpointError(
      "bad_setting",
      `${eviction}, or accept the risk with HOLDPOINT_ALLOW_EVICTION=true.`,
    );
  }
  return [eviction, persistenceProblem(settings)].filter((problem) => problem !== undefined);
}
