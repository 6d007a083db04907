import { Links } from "@holdpoint/channels";
import { HoldpointError } from "@holdpoint/core";
import { Store, type StoreOptions } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Settings } from "./settings.ts";

export function openStore(
  settings: Settings,
  logger: Logger,
  own: Partial<StoreOptions> = {},
): Promise<Store> {
  return Store.open({
    url: redisUrlOf(settings),
    prefix: settings.HOLDPOINT_PREFIX,
    partitions: settings.HOLDPOINT_PARTITIONS,
    minReplicas: settings.HOLDPOINT_MIN_REPLICAS,
    allowEviction: settings.HOLDPOINT_ALLOW_EVICTION,
    onWarning: (message) => logger.warn(message),
    ...own,
  });
}

export function redisUrlOf(settings: Settings): string {
  if (settings.REDIS_URL === undefined) {
    throw new HoldpointError(
      "bad_setting",
      "REDIS_URL is not set: set it, or use `holdpoint dev`, which starts a Redis of its own.",
    );
  }
  return settings.REDIS_URL;
}

export async function openLinks(settings: Settings, store: Store): Promise<Links> {
  return new Links(settings.HOLDPOINT_SECRET ?? (await store.sharedSecret()));
}
