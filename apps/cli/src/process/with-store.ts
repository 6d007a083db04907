import { existsSync } from "node:fs";
import {
  archiveOf,
  openStore,
  readSettings,
  redisDir,
  redisUrlOf,
  type Settings,
  startLocalRedis,
} from "@holdpoint/setup";
import { type Store, StoreReader } from "@holdpoint/store";
import { pino } from "pino";

/** Opens a store for a short-lived command, and closes it afterwards. */
export function withStore(
  work: (store: Store) => Promise<void>,
  overrides: Partial<Settings> = {},
): Promise<void> {
  return withRedis(async (settings) => {
    const store = await openStore({ ...settings, ...overrides }, pino({ level: "silent" }), {
      allowMissingPermissions: true,
    });
    await work(store).finally(() => store.close());
  });
}

/** Like `withStore`, for a command that must leave Redis exactly as it is. */
export function withReader<Value>(work: (reader: StoreReader) => Promise<Value>): Promise<Value> {
  return withRedis(async (settings) => {
    const reader = await StoreReader.open(
      redisUrlOf(settings),
      settings.HOLDPOINT_PREFIX,
      await archiveOf(settings),
    );
    return work(reader).finally(() => reader.close());
  });
}

/** Without REDIS_URL this uses the Redis of `holdpoint dev`, and starts that Redis if it is not running. */
async function withRedis<Value>(work: (settings: Settings) => Promise<Value>): Promise<Value> {
  const settings = readSettings();
  if (settings.REDIS_URL !== undefined || !existsSync(redisDir)) return work(settings);
  const redis = await startLocalRedis({ dir: redisDir, onProgress: console.error });
  return work({ ...settings, REDIS_URL: redis.url }).finally(() => redis.stop());
}
