import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";

declare module "vitest" {
  interface ProvidedContext {
    redisUrl: string;
  }
}

/** One private Redis for all tests, each under a prefix of its own. REDIS_URL is never used. */
export default async function setup(project: TestProject) {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-test-"));
  const redis = await startLocalRedis({ dir, args: ["--appendfsync", "no"], onProgress: console.log });
  project.provide("redisUrl", redis.url);
  return async () => {
    await redis.stop();
    rmSync(dir, { recursive: true, force: true });
  };
}
