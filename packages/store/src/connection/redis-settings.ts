import { HoldpointError } from "@holdpoint/core";
import type { Redis } from "ioredis";
import { type Client, primariesOf } from "./connection.ts";

export interface RedisSettings {
  version?: string;
  evictionPolicy?: string;
  appendOnly?: boolean;
  replicas?: number;
  /** Unknown where a managed Redis forbids CONFIG. */
  fsync?: string;
}

/** For a cluster, returns the settings of the node with the most serious problem, and the most replicas that a node has. */
export async function readRedisSettings(client: Client): Promise<RedisSettings> {
  const all = await Promise.all(primariesOf(client).map(readNode));
  const worst = all.find(evictionProblem) ?? all.find(persistenceProblem) ?? all[0];
  return { ...worst, replicas: Math.max(0, ...all.map(({ replicas = 0 }) => replicas)) };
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
    replicas: Number(field("connected_slaves") ?? 0),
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

export function replicationProblem(
  { replicas }: RedisSettings,
  waitsForReplicas: boolean,
): string | undefined {
  if (!replicas || waitsForReplicas) return undefined;
  return "Redis has replicas and commits do not wait for one, so a failover can lose acknowledged work and run a tool twice: set HOLDPOINT_MIN_REPLICAS=1";
}

/** Throws for a setting that would lose data silently, and returns warnings for the other problems. */
export function checkRedisSettings(
  settings: RedisSettings,
  allowEviction: boolean,
  waitsForReplicas: boolean,
): string[] {
  const eviction = evictionProblem(settings);
  if (eviction && !allowEviction) {
    throw new HoldpointError(
      "bad_setting",
      `${eviction}, or accept the risk with HOLDPOINT_ALLOW_EVICTION=true.`,
    );
  }
  return [eviction, persistenceProblem(settings), replicationProblem(settings, waitsForReplicas)].filter(
    (problem) => problem !== undefined,
  );
}
