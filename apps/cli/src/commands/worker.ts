import { setFlagsFromString } from "node:v8";
import { HoldpointError } from "@holdpoint/core";
import { startWorker, type Worker } from "@holdpoint/worker";
import { version } from "../package.ts";
import { serveHealth } from "../process/health.ts";
import { findConfig, loadConfig } from "../process/load-config.ts";
import { createLogger } from "../process/logger.ts";
import { openChannels } from "../process/open-channels.ts";
import { openLinks, openStore } from "../process/open-store.ts";
import { readSettings } from "../process/settings.ts";
import { stopRequested } from "../process/signals.ts";
import { catchStrayErrors } from "../process/stray-errors.ts";
import { startTelemetry } from "../process/telemetry.ts";

export async function worker(options: { config?: string }): Promise<void> {
  const settings = readSettings();
  const logger = createLogger(settings);
  const config = await loadConfig(findConfig(options.config));
  const store = await openStore(settings, logger);

  let running: Worker | undefined;
  const { HOST: host, HOLDPOINT_HEALTH_PORT: port } = settings;
  const health = port === undefined ? undefined : await serveHealth(host, port, store, () => running);
  const endTelemetry = await startTelemetry(store, logger);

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
      channels: await openChannels(settings, logger),
      links: await openLinks(settings, store),
      publicUrl: settings.HOLDPOINT_PUBLIC_URL,
    },
    concurrency: settings.HOLDPOINT_CONCURRENCY,
    leaseMs: settings.HOLDPOINT_LEASE_MS,
    drainMs: settings.HOLDPOINT_DRAIN_MS,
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
