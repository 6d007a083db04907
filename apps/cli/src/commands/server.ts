import { HoldpointError } from "@holdpoint/core";
import { createLogger, openStore, readSettings } from "@holdpoint/setup";
import { serve } from "../process/serve.ts";
import { stopRequested } from "../process/signals.ts";

const safeKeyLength = 24;

export async function server(): Promise<void> {
  const settings = readSettings();
  const logger = createLogger(settings);
  const store = await openStore(settings, logger);
  const adminKey = settings.HOLDPOINT_ADMIN_KEY;
  if (!adminKey && (await store.apiKeys.table.ids()).length === 0) {
    throw new HoldpointError(
      "bad_setting",
      "No key could use this server: set HOLDPOINT_ADMIN_KEY, for example to the output of `openssl rand -hex 32`.",
    );
  }
  if (adminKey && adminKey.length < safeKeyLength) {
    logger.warn(`HOLDPOINT_ADMIN_KEY could be guessed: use at least ${safeKeyLength} random characters`);
  }
  const stop = stopRequested();
  const running = await serve(settings, store, logger);
  await stop;
  await running.stop();
  await store.close();
}
