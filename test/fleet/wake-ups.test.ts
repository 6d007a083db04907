import { expect, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

const inputsOf = (model) => model.requests.map(({ messages }) => messages[0].text);
const queuedKey = ({ store }) => `${store.keys.partitions[0]}queued:threads-support`;
const jobsOf = ({ store }) => store.queues.queue("threads-support").getJobCountByTypes("waiting", "active");
const names = (count, prefix = "t") => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** A fleet whose agent is known, and that has no worker now. */
async function idleFleet(config) {
  const fleet = await startFleet(config);
  await fleet.workers[0].stop();
  return fleet;
}

test("a backlog has one job, however many threads are in it", async () => {
  const { config } = shop({ script: report });
  const fleet = await idleFleet(config);
  const threads = [];
  for (const name of names(30)) threads.push(await fleet.client.start("support", name));
  await expect.poll(() => jobsOf(fleet)).toBe(1);
  await fleet.addWorker();
  expect(await Promise.all(threads.map((thread) => thread.result()))).toEqual(names(30));
});

test("each worker takes only what it has room for, and passes the rest on", async () => {
  const held = gate();
  const { config, model } = shop({ script: () => held.opened });
  const fleet = await idleFleet(config);
  const threads = await Promise.all(names(20).map((name) => fleet.client.start("support", name)));
  const workers = [];
  while (workers.length < 3) workers.push(await fleet.addWorker(config, { concurrency: 5 }));
  await expect.poll(() => workers.map((worker) => worker.busy())).toEqual([5, 5, 5]);
  expect(await fleet.store.redis.zcard(queuedKey(fleet))).toBe(5);
  held.open("Done");
  await Promise.all(threads.map((thread) => thread.result()));
  expect(model.requests).toHaveLength(20);
});

test("a job that is lost is replaced", async () => {
  const fleet = await idleFleet(shop({ script: report }).config);
  const thread = await fleet.client.start("support", "Hi");
  await expect.poll(() => jobsOf(fleet)).toBe(1);
  await fleet.store.queues.queue("threads-support").drain();
  await fleet.addWorker();
  expect(await thread.result()).toBe("Hi");
});

test("a thread that has just been answered goes ahead of new ones, even of a higher priority", async () => {
  const { config, model } = shop({ script: [refundCall, report] });
  const fleet = await startFleet(config);
  const answered = await fleet.client.start("support", "answered", { priority: "low" });
  const request = await fleet.pending(answered.id);
  await fleet.workers[0].stop();
  for (const name of names(3)) await fleet.client.start("support", name, { priority: "high" });
  await fleet.answer(request.id, { decision: "approve" });
  await fleet.addWorker(config, { concurrency: 1 });
  await expect.poll(() => inputsOf(model)).toEqual(["answered", "answered", ...names(3)]);
});

test("a low thread that has waited gets one of every ten places", async () => {
  const { config, model } = shop({ script: report });
  const fleet = await idleFleet(config);
  await fleet.client.start("support", "low", { id: "low", priority: "low" });
  await fleet.store.redis.zincrby(queuedKey(fleet), -60_000, "thread:low");
  for (const name of names(25)) await fleet.client.start("support", name, { priority: "high" });
  await fleet.addWorker(config, { concurrency: 1 });
  await expect.poll(() => inputsOf(model)).toHaveLength(26);
  expect(inputsOf(model).indexOf("low")).toBe(9);
});

test("one agent's backlog does not hold up another's task", async () => {
  const held = gate();
  const [busy, other] = [shop({ script: () => held.opened }), shop({ name: "other", script: report })];
  const fleet = await startFleet({ agents: [busy.agent, other.agent], concurrency: 2 });
  await Promise.all(names(50).map((name) => fleet.client.start("support", name)));
  expect(await (await fleet.client.start("other", "Hi")).result()).toBe("Hi");
  expect(busy.model.requests).toHaveLength(2);
});

test("a damaged record at the head of a queue does not block it", async () => {
  const fleet = await idleFleet(shop({ script: report }).config);
  const { redis, keys } = fleet.store;
  for (const id of ["text", "bare", "good"]) await fleet.client.start("support", "Hi", { id });
  await redis.set(keys.record("thread:text"), "not a hash");
  await redis.hdel(keys.record("thread:bare"), "indexes", "entry", "state");
  await fleet.addWorker();
  expect(await fleet.client.thread("good").result()).toBe("Hi");
});

test("callers who keep repeating a start do not keep its thread from committing", async () => {
  const held = gate();
  const { config, model } = shop({ script: () => held.opened });
  const fleet = await startFleet(config);
  const start = () => fleet.client.start("support", "Hi", { idempotencyKey: "same" });
  const thread = await start();
  await expect.poll(() => model.requests).toHaveLength(1);
  let isOver = false;
  const callers = names(3).map(async () => {
    while (!isOver) await start();
  });
  held.open("Done");
  const result = await thread.result({ timeout: "10s" }).finally(() => (isOver = true));
  await Promise.all(callers);
  expect(result).toBe("Done");
});
