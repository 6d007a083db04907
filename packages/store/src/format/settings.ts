import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "@holdpoint/core";
import { exclusively } from "../fleet/exclusively.ts";
import type { Database } from "./database.ts";
import { formatVersion, refuseNewerFormat } from "./format.ts";
import { migrations } from "./migrations.ts";

/** Returns a fleet-wide setting. The first process to ask stores its `proposal` as the value. */
export async function agreeOn(
  { redis, keys }: Database,
  name: "format" | "partitions" | "secret" | "archive",
  proposal: string,
): Promise<string> {
  const key = keys.shared("settings");
  const stored = await redis.hget(key, name);
  if (stored !== null) return stored;
  await redis.hsetnx(key, name, proposal);
  return (await redis.hget(key, name)) ?? proposal;
}

/** Throws unless this code can use the data as it is stored. */
export async function checkLayout(database: Database): Promise<void> {
  refuseNewerFormat(
    Number(await agreeOn(database, "format", String(formatVersion))),
    "The data in this Redis",
  );
  const wanted = String(database.keys.partitions.length);
  const stored = await agreeOn(database, "partitions", wanted);
  if (stored === wanted) return;
  throw new HoldpointError(
    "bad_setting",
    `This Redis holds ${stored} partition(s), not ${wanted}: set HOLDPOINT_PARTITIONS=${stored}, or export and import to change it.`,
  );
}

/** Returns once the store has this code's format. One process runs the migrations, and the others wait for it. */
export async function migrateStore(store: Database): Promise<void> {
  const stored = async (): Promise<number> => Number(await agreeOn(store, "format", String(formatVersion)));
  const migrate = async (): Promise<void> => {
    for (let format = await stored(); format < formatVersion; format++) {
      await migrations[format - 1]?.store?.(store);
      await store.redis.hset(store.keys.shared("settings"), "format", format + 1);
    }
  };
  while ((await stored()) < formatVersion) {
    if (!(await exclusively(store, "migration", 0, migrate))) await sleep(100);
  }
}
