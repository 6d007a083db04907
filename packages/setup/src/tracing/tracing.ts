import { type Change, messageOf, qualifiedId, type ThreadState } from "@holdpoint/core";
import { type Store, sha256 } from "@holdpoint/store";
import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import type { Logger } from "pino";
import { type Span, Spans } from "./spans.ts";

const maxCachedThreads = 2_000;

/** Reports each span that a commit of this process ends. Returns a function that flushes the unsent spans. */
export async function startTracing(
  store: Store,
  protocol: string,
  logger: Logger,
  version: string,
): Promise<() => Promise<void>> {
  const { OTLPTraceExporter } = await (protocol === "http/json"
    ? import("@opentelemetry/exporter-trace-otlp-http")
    : import("@opentelemetry/exporter-trace-otlp-proto"));
  // The OpenTelemetry SDK asks for these ids as it creates a span, so they are set just before each span starts.
  const next = { traceId: "", spanId: "" };
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ "service.name": "holdpoint", "service.version": version }))
      .merge(detectResources({ detectors: [envDetector] })),
    idGenerator: { generateTraceId: () => next.traceId, generateSpanId: () => next.spanId },
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
  });
  const tracer = provider.getTracer("holdpoint", version);

  function report(
    { id, tenant, trace: given }: ThreadState,
    { key, parentKey, name, isClient, startAt, endAt, attributes, errorType }: Span,
  ): void {
    const [
      ,
      traceId = sha256(qualifiedId({ tenant, id }).split("~")[0] ?? id).slice(0, 32),
      producer,
      flags = "01",
    ] = given?.split("-") ?? [];
    const spanId = parentKey === undefined ? producer : sha256(parentKey).slice(0, 16);
    const parent = spanId
      ? trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: Number.parseInt(flags, 16) })
      : ROOT_CONTEXT;
    Object.assign(next, { traceId, spanId: sha256(key).slice(0, 16) });
    const span = tracer.startSpan(
      name,
      { kind: isClient ? SpanKind.CLIENT : SpanKind.INTERNAL, startTime: new Date(startAt), attributes },
      parent,
    );
    if (errorType) span.setAttribute("error.type", errorType).setStatus({ code: SpanStatusCode.ERROR });
    span.end(new Date(Math.max(startAt, endAt)));
  }

  const threads = new Map<string, Promise<Spans | undefined>>();

  async function follow(
    { before, after, events }: Extract<Change, { type: "thread" }>,
    known: Promise<Spans | undefined> | undefined,
  ): Promise<Spans | undefined> {
    const own = store.forTenant(after.tenant).threads;
    let spans = await known;
    if (!spans || spans.length > before.version) {
      const [first] = await own.events(after.id, 0, 1);
      if (first?.type !== "thread_started") return undefined;
      spans = new Spans(first);
    }
    // Catch up on the events that other processes committed. Those processes have reported the spans themselves.
    const missed = before.version - spans.length;
    for (const event of missed > 0 ? await own.events(after.id, spans.length, missed) : []) spans.add(event);
    for (const event of events) for (const span of spans.add(event)) report(after, span);
    return spans;
  }

  store.records.observe((change) => {
    if (change.type !== "thread" || change.before.version === 0 || change.events.length === 0) return;
    const id = qualifiedId(change.after);
    const following = follow(change, threads.get(id)).catch((error: unknown) => {
      logger.debug({ threadId: id }, `Spans were lost: ${messageOf(error)}`);
      return undefined;
    });
    threads.delete(id);
    threads.set(id, following);
    if (threads.size > maxCachedThreads) threads.delete(threads.keys().next().value ?? "");
  });

  return async () => {
    await Promise.all(threads.values());
    await provider
      .shutdown()
      .catch((error: unknown) => logger.warn(`Spans were not sent: ${messageOf(error)}`));
  };
}
