import { existsSync } from "node:fs";
import type { Store } from "@holdpoint/store";
import { pino } from "pino";
import { startLocalRedis } from "../redis/local-redis.ts";
import { redisDir } from "./dev-files.ts";
import { openStore } from "./open-store.ts";
import { readSettings, type Settings } from "./settings.ts";
import { withTeardown } from "./teardown.ts";

/**
 * Opens a store for a short-lived command, and closes it afterwards. Without REDIS_URL it uses the Redis of `holdpoint
 * dev`, and starts that Redis if it is not running.
 */
export function withStore(
  work: (store: Store) => Promise<void>,
  overrides: Partial<Settings> = {},
): Promise<void> {
  return withTeardown(async (defer) => {
    const settings = { ...readSettings(), ...overrides };
    if (settings.REDIS_URL === undefined && existsSync(redisDir)) {
      const redis = await startLocalRedis({ dir: redisDir, onProgress: console.error });
      defer(() => redis.stop());
      settings.REDIS_URL = redis.url;
    }
    const store = await openStore(settings, pino({ level: "silent" }), { allowMissingPermissions: true });
    defer(() => store.close());
    await work(store);
  });
}
