import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { startOpenAiServer } from "../support/openai-server.ts";
import { createCluster } from "./cluster.ts";
import { diceOf } from "./dice.ts";
import { Faults, leaseMs } from "./faults.ts";
import { judge, type Verdict } from "./judge.ts";
import { follow, write } from "./ledger.ts";
import { flakyModel } from "./model.ts";
import { withoutStartedCommit } from "./mutant.ts";
import { placeOrder, staffDesk } from "./people.ts";
import type { World } from "./world.ts";

export interface ChaosOptions {
  seed: number;
  threads: number;
  /** An empty folder for the ledger, the logs and Redis's data. */
  dir: string;
  mutant?: boolean;
  hasArchive?: boolean;
  onProgress?(placed: number): void;
}

export interface Report {
  verdict: Verdict;
  /** What went wrong although no promise was broken by it. */
  problems: string[];
  counts: Record<string, number>;
}

const repo = fileURLToPath(new URL("../..", import.meta.url));
const threadsPerFault = 20;
/** Once the faults have stopped, threads are stuck if none has ended for this long. */
const stuckAfterMs = 45_000;

/** Two at a time, so that a fault also strikes during the recovery from another. */
async function ordersAndFaults(world: World, { threads, onProgress }: ChaosOptions): Promise<void> {
  const faults = new Faults(world);
  let rounds = 0;
  async function lane(): Promise<void> {
    for (let round = rounds++; round * threadsPerFault < threads; round = rounds++) {
      const first = round * threadsPerFault;
      const length = Math.min(threadsPerFault, threads - first);
      const orders = Array.from({ length }, (_, n) => placeOrder(world, `order-${first + n}`));
      await Promise.all([...orders, faults.inject(round)]);
      onProgress?.(first + length);
    }
  }
  await Promise.all([lane(), lane()]);
}

async function endingsOf({ cluster }: World) {
  let [fewestOpen, movedAt] = [Infinity, Date.now()];
  for (;;) {
    const threads = await cluster.list("/v1/threads?");
    const open = threads.filter(({ status }) => status !== "completed").length;
    if (open < fewestOpen) [fewestOpen, movedAt] = [open, Date.now()];
    if (open === 0 || Date.now() - movedAt > stuckAfterMs)
      return new Map(threads.map((one) => [one.id, one]));
    await sleep(500);
  }
}

export async function runChaos(options: ChaosOptions): Promise<Report> {
  const { dir, seed, mutant, hasArchive } = options;
  const cli = join(mutant ? withoutStartedCommit(repo, dir) : repo, "dist/cli.js");
  const counts: Report["counts"] = {};
  const count = (what: string): void => {
    counts[what] = (counts[what] ?? 0) + 1;
  };
  const dice = diceOf(seed);
  const model = await startOpenAiServer(flakyModel(dice, count));
  const cluster = await createCluster({ cli, dir, modelUrl: model.url, leaseMs, hasArchive });
  const { ledger } = cluster;
  const world: World = {
    cluster,
    dice,
    count,
    entries: follow(ledger),
    record: (entry) => write(ledger, entry),
  };
  const closing = new AbortController();

  try {
    await cluster.start();
    const work = ordersAndFaults(world, options).then(() => endingsOf(world));
    const [endings] = await Promise.all([
      work.finally(() => closing.abort()),
      staffDesk(world, closing.signal),
    ]);
    const paid = new Set<string>();
    for (const { type, order } of world.entries()) {
      if (type === "task_taken") count("thread");
      if (type === "paid")
        count(
          paid.has(order) ? "second payment of an order (repeated, unless a person said retry)" : "payment",
        );
      if (type === "paid") paid.add(order);
    }
    if (hasArchive) counts["thread in the archive"] = await cluster.archived();
    const died = [...cluster.workers, ...cluster.servers].filter(({ deaths }) => deaths > 0);
    const problems = [
      ...model.rejections.map((why) => `The model was sent an invalid request: ${why}`),
      ...died.map(() => "A process ended without being killed."),
    ];
    return { verdict: judge(world.entries(), endings), problems, counts };
  } finally {
    closing.abort();
    await cluster.close();
    await model.close();
  }
}
