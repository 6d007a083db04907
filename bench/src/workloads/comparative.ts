import type { Engine } from "../engines/engine.ts";
import type { Outcome, Trial } from "../plan.ts";
import { median, percentile } from "../statistics.ts";
import type { Orders } from "../work/orders.ts";
import { atLeast, atRate, inFlight } from "./load.ts";

type Figures = Outcome["figures"];
type Workload = (trial: Trial, orders: Orders) => Promise<Outcome>;

// Loaded on demand, so that a trial's process holds one engine's code.
const engines = {
  holdpoint: () => import("../engines/holdpoint.ts"),
  embedded: () => import("../engines/embedded.ts"),
  restate: () => import("../engines/restate.ts"),
  dbos: () => import("../engines/dbos.ts"),
  langgraph: () => import("../engines/langgraph.ts"),
};

function onEngine(measure: (engine: Engine, trial: Trial, orders: Orders) => Promise<Figures>): Workload {
  return async (trial, orders) => {
    const engine = await (await engines[trial.engine]()).start({
      ...trial,
      isLoaded: trial.workload === "throughput",
    });
    const figures = await measure(engine, trial, orders);
    await engine.stop();
    return { version: engine.version, figures };
  };
}

/** Node's compiler needs this long, on 2 busy cores, before an engine's rate stops rising. */
const warmUpSeconds = 12;

export const throughput = onEngine(async (engine, { smoke }, orders) => {
  const lanes = smoke ? 20 : 100;
  const refund = (): Promise<void> => orders.refund(engine);
  await inFlight(lanes, atLeast(smoke ? 0 : warmUpSeconds, lanes), refund);
  const printCosts = await engine.meter?.();
  const start = performance.now();
  const { length } = await inFlight(lanes, atLeast(smoke ? 0 : 6, lanes), refund);
  const threadsPerSecond = length / ((performance.now() - start) / 1000);
  await printCosts?.(length);
  const half = await atRate(threadsPerSecond * 0.5, smoke ? 0.2 : 4, refund);
  const ninety = await atRate(threadsPerSecond * 0.9, smoke ? 0.2 : 4, refund);
  return {
    threadsPerSecond,
    halfP50Ms: median(half),
    halfP99Ms: percentile(half, 0.99),
    ninetyP50Ms: median(ninety),
    ninetyP99Ms: percentile(ninety, 0.99),
  };
});

export const latency = onEngine(async (engine, { smoke }, orders) => {
  const refund = (): Promise<void> => orders.refund(engine);
  // Several at once, so that the compiler sees enough threads in a short time.
  await inFlight(10, atLeast(smoke ? 0 : warmUpSeconds - 2, 2), refund);
  await inFlight(1, atLeast(smoke ? 0 : 2, 1), refund);
  const printCosts = await engine.meter?.();
  const times = await inFlight(1, smoke ? atLeast(0, 5) : atLeast(4, 300), refund);
  await printCosts?.(times.length);
  return { p50Ms: median(times), p99Ms: percentile(times, 0.99) };
});

export const steps = onEngine(async (engine, { smoke, engine: name }, orders): Promise<Figures> => {
  const length = smoke ? 10 : 200;
  async function measure(pages: number, threads: number): Promise<{ ms: number; bytes: number }> {
    const before = await engine.storedBytes();
    const printCosts = await engine.meter?.();
    const times = await inFlight(1, atLeast(0, smoke ? 1 : threads), () => orders.long(engine, pages));
    await printCosts?.(times.length);
    return { ms: median(times), bytes: ((await engine.storedBytes()) - before) / times.length };
  }
  await inFlight(1, atLeast(smoke ? 0 : 2, 1), () => orders.long(engine, length));
  const short = await measure(length, 3);
  if (name !== "holdpoint") return short;
  const long = await measure(length * 10, 1);
  return { ...short, longMs: long.ms, longBytes: long.bytes };
});
