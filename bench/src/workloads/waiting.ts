import type { Client } from "holdpoint";
import { z } from "zod";
import type { Outcome, Trial } from "../plan.ts";
import { type Fleet, startFleet } from "../services/fleet.ts";
import { idleCpuPercent } from "../services/idle.ts";
import { until } from "../services/program.ts";
import { median } from "../statistics.ts";
import type { Orders } from "../work/orders.ts";
import { atLeast, inFlight, timed } from "./load.ts";

const refundCall = z.object({
  threadId: z.string(),
  call: z.object({ args: z.object({ orderId: z.string() }) }),
});

export async function waiting(trial: Trial, orders: Orders): Promise<Outcome> {
  const [few, many, samples, idleMs] = trial.smoke ? [10, 60, 3, 1_000] : [1_000, 100_000, 300, 30_000];
  const fleet = await startFleet(trial, { workers: 1, concurrency: 100 });
  const { usedMemory } = fleet.redis;

  await fill(fleet, orders, few, few);
  await probe(fleet.client, orders, samples * 3); // Or the second probe would gain from warmer compilers.
  const amongFew = await probe(fleet.client, orders, samples);
  const before = await usedMemory();

  await fill(fleet, orders, many - few, many);
  const idle = await idleCpuPercent(fleet, idleMs);
  const bytesEach = ((await usedMemory()) - before) / (many - few);
  const amongMany = await probe(fleet.client, orders, samples);

  await fleet.stop();
  const figures = {
    bytesEach,
    idleCpuPercent: idle,
    fewAnswerMs: amongFew.answerMs,
    manyAnswerMs: amongMany.answerMs,
    fewListMs: amongFew.listMs,
    manyListMs: amongMany.listMs,
  };
  return { version: fleet.version, figures };
}

/** Starts more threads, and returns once `total` wait for a person and Redis has settled. */
async function fill({ client, redis }: Fleet, orders: Orders, more: number, total: number): Promise<void> {
  await inFlight(50, atLeast(0, more), () => client.start("support", JSON.stringify(orders.open(1, true))));
  const allWait = async (): Promise<boolean> => {
    for (const status of ["queued", "running"] as const) {
      if ((await client.threads({ status, limit: 1 })).data.length > 0) return false;
    }
    return (await countPending(client)) === total;
  };
  await until(`${total} threads to wait`, allWait, 20 * 60_000, 1_000);
  // The log channel is still telling of the last requests, and Redis may be rewriting its file.
  await until(
    "the requests to be delivered",
    async () => {
      const { data } = await client.requests({ status: "pending", order: "newest", limit: 500 });
      return data.every(({ delivery }) => delivery !== "pending");
    },
    20 * 60_000,
    1_000,
  );
  await until(
    "Redis's rewrite",
    async () => (await redis.info("persistence")).aof_rewrite_in_progress === "0",
  );
}

async function countPending(client: Client): Promise<number> {
  let count = 0;
  let cursor: string | undefined;
  do {
    const page = await client.requests({ status: "pending", limit: 500, cursor });
    count += page.data.length;
    cursor = page.next ?? undefined;
  } while (cursor);
  return count;
}

/** Lists a page and answers its oldest request, then starts another thread so that as many wait as before. */
async function probe(
  client: Client,
  orders: Orders,
  samples: number,
): Promise<{ listMs: number; answerMs: number }> {
  const lists: number[] = [];
  const answers: number[] = [];
  while (answers.length < samples) {
    const start = performance.now();
    const [request] = (await client.requests({ status: "pending", order: "oldest", limit: 50 })).data;
    lists.push(performance.now() - start);
    if (!request) throw new Error("No request is pending.");
    const { threadId, call } = refundCall.parse(request);
    orders.approving(call.args.orderId);
    answers.push(await timed(() => client.answer(request, { decision: "approve" })));
    orders.ended(
      { orderId: call.args.orderId, pages: 1, refund: true },
      await client.thread(threadId).result(),
    );
    await (await client.start("support", JSON.stringify(orders.open(1, true)))).wait();
  }
  return { listMs: median(lists), answerMs: median(answers) };
}
