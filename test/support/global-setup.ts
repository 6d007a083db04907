import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { findPostgres, noPostgres, startPostgres } from "./postgres.ts";

declare module "vitest" {
  interface ProvidedContext {
    redisUrl: string;
    /** Empty where Postgres is not installed. */
    postgresUrl: string;
    /** Set in the project that runs other suites with an archive. */
    archivesEverything?: boolean;
  }
}

/** One private Redis and Postgres for all tests, each under a prefix of its own. REDIS_URL is never used. */
export default async function setup(project: TestProject) {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-test-"));
  const redis = await startLocalRedis({ dir, args: ["--appendfsync", "no"], onProgress: console.log });
  project.provide("redisUrl", redis.url);
  const isSkipped = !findPostgres() && !process.env.HOLDPOINT_TEST_REQUIRE_POSTGRES;
  if (isSkipped) console.log(`The archive's tests are skipped. ${noPostgres}`);
  const postgres = isSkipped ? undefined : await startPostgres(dir, ["fsync=off", "max_connections=300"]);
  project.provide("postgresUrl", postgres?.url ?? "");
  return async () => {
    await Promise.all([redis.stop(), postgres?.kill()]);
    rmSync(dir, { recursive: true, force: true });
  };
}
