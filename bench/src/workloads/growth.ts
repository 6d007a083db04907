import type { Outcome, Trial } from "../plan.ts";
import { type Fleet, startFleet } from "../services/fleet.ts";
import { until } from "../services/program.ts";
import { noteAcknowledgement, startsBelow } from "../work/starts.ts";

const leavesPerGroup = 64;
const limitMs = 60_000;
const pollMs = 250;

/** Three costs that must grow with the job and no faster, each at one and at ten times the size. */
export async function growth(trial: Trial): Promise<Outcome> {
  const [children, rounds, descendants] = trial.smoke ? [2, 2, 4] : [64, 30, 400];
  // Each worker has room for half of the largest tree, so that all its leaves are busy at once.
  const fleet = await startFleet(trial, {
    workers: 2,
    concurrency: 5 * descendants,
    config: "growth-agents",
  });
  const figures: Outcome["figures"] = {};
  for (const times of [1, 10]) {
    figures[`parallelBytes${times}`] = await bytesMoved(fleet, "parallel", children * times, 10_000);
    figures[`sequentialBytes${times}`] = await bytesMoved(fleet, "sequential", rounds * times, 1_000);
  }
  for (const times of [1, 10]) {
    const { ms, lateStarts } = await cancelTree(fleet, descendants * times);
    figures[`cancelMs${times}`] = ms;
    figures[`lateStarts${times}`] = lateStarts;
  }
  await fleet.stop();
  return { version: fleet.version, figures };
}

async function traffic({ redis }: Fleet): Promise<number> {
  const stats = await redis.info("stats");
  return Number(stats.total_net_input_bytes) + Number(stats.total_net_output_bytes);
}

/** The bytes into and out of Redis while a workflow runs `count` children, each with `bytes` of input. */
async function bytesMoved(fleet: Fleet, workflow: string, count: number, bytes: number): Promise<number> {
  const before = await traffic(fleet);
  const output = await (await fleet.client.start(workflow, { count, bytes })).result();
  if (output !== count * bytes) throw new Error(`${workflow} ended with ${JSON.stringify(output)}.`);
  return (await traffic(fleet)) - before;
}

async function cancelTree(fleet: Fleet, descendants: number): Promise<{ ms: number; lateStarts: number }> {
  const groups = Math.ceil(descendants / (leavesPerGroup + 1));
  const leaves = descendants - groups;
  const root = await fleet.client.start("tree", { groups, leaves });
  const allAreBusy = (): boolean => new Set(startsBelow(root.id).before).size === leaves;
  await until("every leaf to start a tool", allAreBusy, limitMs, pollMs);

  const began = performance.now();
  await root.cancel();
  noteAcknowledgement(root.id);
  const ms = performance.now() - began;

  // Late starts are counted only once no worker can make another.
  await until("the workers to let go of the tree", () => fleet.redis.isIdle(), limitMs, pollMs);
  return { ms, lateStarts: startsBelow(root.id).after.length };
}
