import { type Change, threadStatus } from "@holdpoint/core";
import { countThreads } from "@holdpoint/operations";
import { type Archive, archiveBacklog, listWorkers, type Store, tally } from "@holdpoint/store";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";

const stepBuckets = [0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 300];
const answerBuckets = [10, 60, 300, 1_800, 3_600, 14_400, 86_400, 604_800];

/** The counters cover only what this process has committed. Only servers add gauges for the whole fleet. */
export class Metrics {
  readonly contentType = Registry.PROMETHEUS_CONTENT_TYPE;
  private readonly registry = new Registry();
  private readonly threads = this.counter("thread_outcomes_total", "Threads that started or ended", [
    "agent",
    "outcome",
  ]);
  private readonly tokens = this.counter("tokens_total", "Tokens used", ["agent", "type"]);
  private readonly cost = this.counter("cost_usd_total", "What the tokens cost, by the config's prices", [
    "agent",
  ]);
  private readonly events = this.counter(
    "events_total",
    "Events stored, such as call_failed or worker_lost",
    ["agent", "type"],
  );
  private readonly steps = this.histogram("step_seconds", "Time for a decision", ["model"], stepBuckets);
  private readonly answers = this.histogram(
    "answer_seconds",
    "Time from asking to the deciding answer",
    ["kind"],
    answerBuckets,
  );
  private needsProcessMetrics: boolean;

  /** Inside an application, the figures of the process are the application's to collect. */
  constructor(store: Store, ownsProcess = true) {
    this.needsProcessMetrics = ownsProcess;
    store.records.observe((change) => this.count(change));
  }

  text(): Promise<string> {
    // The process metrics start at the first scrape, because some of them keep timers running.
    if (this.needsProcessMetrics) collectDefaultMetrics({ register: this.registry, prefix: "holdpoint_" });
    this.needsProcessMetrics = false;
    return this.registry.metrics();
  }

  gauge(
    name: string,
    help: string,
    read: () => Promise<[labels: Record<string, string>, value: number][]>,
    labelNames: string[] = [],
  ): void {
    const gauge: Gauge = new Gauge({
      name: `holdpoint_${name}`,
      help,
      labelNames,
      registers: [this.registry],
      async collect(): Promise<void> {
        // While Redis is unavailable the gauge has no value, which is better than a stale value.
        const values = await read().catch(() => []);
        gauge.reset();
        gauge.remove({});
        for (const [labels, value] of values) gauge.set(labels, value);
      },
    });
  }

  private count(change: Change): void {
    if (change.type === "letter") return;
    const agent = change.after.agent ?? "";
    tally(change, (counter, amount) => {
      if (change.type === "request") {
        if (counter === "answerMs") this.answers.observe({ kind: change.after.kind }, amount / 1000);
      } else if (counter === "costUsd") this.cost.inc({ agent }, Math.max(0, amount));
      else if (counter.endsWith("Tokens"))
        this.tokens.inc({ agent, type: counter.slice(0, -6) }, Math.max(0, amount));
      else this.threads.inc({ agent, outcome: counter });
    });
    if (change.type !== "thread" || change.before.version === 0) return;
    for (const event of change.events) {
      this.events.inc({ agent, type: event.type });
      if (event.type === "step_decided") this.steps.observe({ model: event.model }, event.durationMs / 1000);
    }
  }

  private counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `holdpoint_${name}`, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, labelNames: string[], buckets: number[]): Histogram {
    return new Histogram({
      name: `holdpoint_${name}`,
      help,
      labelNames,
      buckets,
      registers: [this.registry],
    });
  }
}

/** A server's metrics: its own counters, and the gauges of the whole fleet. */
export function fleetMetrics(store: Store, ownsProcess: boolean): Metrics {
  const metrics = new Metrics(store, ownsProcess);
  metrics.gauge(
    "backlog",
    "Threads that have a worker or wait only for one: the figure to scale workers on",
    async () =>
      (await countThreads(store)).map(({ name, backlog, running }) => [{ agent: name }, backlog + running]),
    ["agent"],
  );
  metrics.gauge(
    "threads",
    "Threads in each status",
    async () =>
      (await countThreads(store)).flatMap((agent) =>
        threadStatus.options.map((status): [Record<string, string>, number] => [
          { agent: agent.name, status },
          agent[status],
        ]),
      ),
    ["agent", "status"],
  );
  metrics.gauge(
    "unserved_threads",
    "Threads that no live worker can take, because none has their agent or knows what they have done",
    async () => {
      const served = new Set((await listWorkers(store)).flatMap(({ agents }) => agents));
      return (await countThreads(store)).map(({ name, stalled, queued, running }) => [
        { agent: name },
        stalled + (served.has(name) ? 0 : queued + running),
      ]);
    },
    ["agent"],
  );
  metrics.gauge("pending_requests", "Requests that wait for a person", async () => [
    [{}, await store.stats.pendingRequests()],
  ]);
  metrics.gauge("workers", "Live workers", async () => [[{}, (await listWorkers(store)).length]]);
  if (store.records.archive) addArchiveGauges(metrics, store, store.records.archive);

  return metrics;
}

function addArchiveGauges(metrics: Metrics, store: Store, archive: Archive): void {
  metrics.gauge("archive_backlog", "Families that are due to move to the archive", async () => [
    [{}, (await archiveBacklog(store)).families],
  ]);
  metrics.gauge("archive_lag_seconds", "For how long the oldest of them has been due", async () => [
    [{}, (await archiveBacklog(store)).lagMs / 1000],
  ]);
  metrics.gauge("archive_up", "1 if this server can reach the archive", async () => [
    [
      {},
      await archive.check().then(
        () => 1,
        () => 0,
      ),
    ],
  ]);
}
