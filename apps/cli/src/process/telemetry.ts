import type { Store } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Settings } from "./settings.ts";

/** Logs the events of threads, and traces them if a collector is set. Returns a function that ends the tracing. */
export async function startTelemetry(
  settings: Settings,
  store: Store,
  logger: Logger,
): Promise<() => Promise<void>> {
  store.records.observe((change) => {
    if (change.type !== "thread" || change.before.version === 0) return;
    const { id: threadId, agent } = change.after;
    for (const event of change.events) {
      // Only error codes are logged, because messages may quote users' data.
      const cause =
        "error" in event && typeof event.error === "object"
          ? event.error.code
          : "reason" in event
            ? event.reason
            : undefined;
      logger[warningEvents.has(event.type) ? "warn" : "debug"]({ threadId, agent, cause }, event.type);
    }
  });
  const endpoint = settings.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT ?? settings.OTEL_EXPORTER_OTLP_ENDPOINT;
  if (!endpoint || settings.OTEL_SDK_DISABLED) return async () => {};
  return (await import("../tracing/tracing.ts")).startTracing(
    store,
    settings.OTEL_EXPORTER_OTLP_PROTOCOL,
    logger,
  );
}

const warningEvents = new Set([
  "thread_failed",
  "step_failed",
  "call_interrupted",
  "worker_lost",
  "limit_reached",
]);
