import { Links } from "@holdpoint/channels";
import { HoldpointError } from "@holdpoint/core";
import { type Archive, Store, type StoreOptions } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Settings } from "./settings.ts";

export async function openStore(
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
    archive: await archiveOf(settings),
    onWarning: (message) => logger.warn(message),
    ...own,
  });
}

/** `pg` is loaded only where there is an archive. */
export async function archiveOf(settings: Settings): Promise<Archive | undefined> {
  const { HOLDPOINT_ARCHIVE_URL: url, HOLDPOINT_ARCHIVE_AFTER: afterMs, HOLDPOINT_PREFIX: prefix } = settings;
  return url === undefined
    ? undefined
    : new (await import("@holdpoint/archive")).PostgresArchive({ url, afterMs, prefix });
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
