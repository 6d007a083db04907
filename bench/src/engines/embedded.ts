import { join } from "node:path";
import { createHoldpoint } from "holdpoint/embed";
import { versionOf } from "../paths.ts";
import { meterCosts } from "../services/costs.ts";
import { startRedis } from "../services/redis.ts";
import type { Engine, Place } from "./engine.ts";
import { runWith } from "./holdpoint.ts";
import config from "./holdpoint-agents.ts";

/** Holdpoint inside the driver's process, as DBOS and LangGraph are. */
export async function start({ dir }: Place): Promise<Engine> {
  const redis = await startRedis(join(dir, "redis"));
  const drop = (): void => {};
  const holdpoint = await createHoldpoint({
    config: { ...config, concurrency: 100 },
    redisUrl: redis.url,
    publicUrl: "http://127.0.0.1",
    // Each notice is still made and logged. It is not printed, since the driver's output is the benchmark's.
    logger: { debug: drop, info: drop, warn: console.error, error: console.error },
  });
  return {
    version: `${versionOf()} on Redis ${(await redis.info("server")).redis_version}`,
    run: runWith(holdpoint.client),
    storedBytes: () => redis.keyBytes(),
    meter: () => meterCosts({ redis, workers: [] }),
    async stop(): Promise<void> {
      await holdpoint.stop();
      await redis.stop();
    },
  };
}
