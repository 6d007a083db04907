import { setFlagsFromString } from "node:v8";
import { HoldpointError } from "@holdpoint/core";
import {
  createLogger,
  openLinks,
  openStore,
  readSettings,
  startTelemetry,
  workerSettings,
} from "@holdpoint/setup";
import { startWorker, type Worker } from "@holdpoint/worker";
import { version } from "../package.ts";
import { serveHealth } from "../process/health.ts";
import { loadChannels } from "../process/load-channels.ts";
import { findConfig, loadConfig } from "../process/load-config.ts";
import { stopRequested } from "../process/signals.ts";
import { catchStrayErrors } from "../process/stray-errors.ts";

export async function worker(options: { config?: string }): Promise<void> {
  const settings = readSettings();
  const logger = createLogger(settings);
  const config = await loadConfig(findConfig(options.config));
  const store = await openStore(settings, logger);

  let running: Worker | undefined;
  const { HOST: host, HOLDPOINT_HEALTH_PORT: port } = settings;
  const health = port === undefined ? undefined : await serveHealth(host, port, store, () => running);
  const endTelemetry = await startTelemetry(store, logger, version);

  const stop = Promise.race([stopRequested(), catchStrayErrors(logger)]);
  const starting = new AbortController();
  void stop.then(() =>
    starting.abort(new HoldpointError("cancelled", "The worker was stopped before it was ready.")),
  );
  running = await startWorker({
    signal: starting.signal,
    store,
    config,
    logger,
    version,
    contact: {
      channels: await loadChannels(settings, logger),
      links: await openLinks(settings, store),
      publicUrl: settings.HOLDPOINT_PUBLIC_URL,
    },
    ...workerSettings(settings),
  });
  // Where memory is plentiful, V8 lets the heap grow to four times its live size before it collects garbage. This flag
  // limits the growth to twice the live size.
  setFlagsFromString("--heap-growing-percent=100");
  if (process.connected) process.send?.("ready");
  await stop;
  await running.stop();
  await Promise.all([health?.close(), endTelemetry()]);
  await store.close();
}
