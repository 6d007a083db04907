import { readEnvironment } from "@holdpoint/channels";
import { messageOf, webAddress } from "@holdpoint/core";
import type { Store } from "@holdpoint/store";
import type { Logger } from "pino";
import { z } from "zod";

/** Logs the events of threads, and traces them if a collector is set. Returns a function that ends the tracing. */
export async function startTelemetry(
  store: Store,
  logger: Logger,
  version: string,
): Promise<() => Promise<void>> {
  store.records.observe((change) => {
    if (change.type !== "thread" || change.before.version === 0) return;
    const { id: threadId, tenant, agent } = change.after;
    for (const event of change.events) {
      // Only error codes are logged, because messages may quote users' data.
      const cause =
        "error" in event && typeof event.error === "object"
          ? event.error.code
          : "reason" in event && event.type !== "thread_stalled"
            ? event.reason
            : undefined;
      logger[warningEvents.has(event.type) ? "warn" : "debug"](
        { threadId, tenant, agent, cause },
        event.type,
      );
    }
  });
  try {
    const settings = readEnvironment(tracingSettings, process.env);
    const endpoint = settings.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT ?? settings.OTEL_EXPORTER_OTLP_ENDPOINT;
    if (!endpoint || settings.OTEL_SDK_DISABLED) return async () => {};
    if (!webAddress.safeParse(endpoint).success)
      throw new Error("The OTLP endpoint must look like http://collector:4318.");
    const protocol = settings.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL ?? settings.OTEL_EXPORTER_OTLP_PROTOCOL;
    if (protocol !== "http/protobuf" && protocol !== "http/json") {
      throw new Error(
        `The OTLP protocol "${protocol}" is not supported. Set OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf, and OTEL_EXPORTER_OTLP_TRACES_ENDPOINT to the collector's HTTP address, such as http://collector:4318/v1/traces.`,
      );
    }
    return await (await import("./tracing/tracing.ts")).startTracing(store, protocol, logger, version);
  } catch (error) {
    // Clusters set these variables for every pod, so nothing in them may keep a process from starting.
    logger.warn(`Tracing is off. ${messageOf(error)}`);
    return async () => {};
  }
}

const tracingSettings = z.object({
  OTEL_EXPORTER_OTLP_ENDPOINT: z.string().optional(),
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: z.string().optional(),
  OTEL_EXPORTER_OTLP_PROTOCOL: z.string().default("http/protobuf"),
  OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: z.string().optional(),
  OTEL_SDK_DISABLED: z.stringbool().catch(false),
});

const warningEvents = new Set([
  "thread_failed",
  "step_failed",
  "call_interrupted",
  "worker_lost",
  "limit_reached",
]);
