import { startThread } from "@holdpoint/operations";
import { contactQueue, Store, taskQueue } from "@holdpoint/store";
import { expect, inject, onTestFinished, test } from "vitest";
import { startRedisProxy } from "../faults/redis-proxy.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

const task = (id) => ({ agent: "support", input: "Hi", id });

test("commits of one turn share a script call, and one that fails spoils no other", async () => {
  const calls = [];
  const proxy = await startRedisProxy(inject("redisUrl"), ([name, ...words]) => {
    if (name === "evalsha" && words.join().includes('"writes"')) calls.push(words);
  });
  const fleet = await startFleet(shop({ script: report }).config);
  const store = await Store.open({ url: proxy.url, prefix: fleet.prefix });
  onTestFinished(() => store.close());
  await store.redis.set(store.keys.record("thread:broken"), "not a hash");

  const starts = await Promise.allSettled(
    ["a", "broken", "b"].map((id) => startThread({ store }, { keyId: "test", role: "producer" }, task(id))),
  );
  expect(starts.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  expect(starts[1].reason.message).toMatch(/WRONGTYPE/);
  expect(calls).toHaveLength(1);
  await Promise.all([fleet.until("a", "completed"), fleet.until("b", "completed")]);
});

test("a name in another agent's queue never gets that agent the thread", async () => {
  const [support, other] = [shop({ script: report }), shop({ name: "other", script: report })];
  const fleet = await startFleet({ agents: [support.agent, other.agent] });
  await fleet.workers[0].stop();
  await fleet.client.start("support", "Hi", { id: "t" });
  await expect(fleet.client.start("other", "Hi", { id: "t" })).rejects.toMatchObject({ code: "conflict" });
  await fleet.store.redis.zadd(`${fleet.store.keys.partitions[0]}queued:threads-other`, 1, "thread:t");

  await fleet.addWorker(other.config);
  await (await fleet.client.start("other", "Behind it")).result();
  await expect.poll(() => fleet.store.queues.queue("threads-other").getActiveCount()).toBe(0);
  expect(other.model.requests).toHaveLength(1);
  expect(await fleet.client.thread("t").get()).toMatchObject({ status: "queued", steps: 0 });
});

test("a worker sends the notices that it has room for itself, and leaves the others to jobs", async () => {
  const sent = gate();
  const sending = [];
  const send = ({ request }) => sending.push(request.threadId) && sent.opened;
  const fleet = await startFleet(shop({ script: [refundCall, report] }).config, {
    channels: [{ name: "slow", defaultRoute: {}, send }],
    worker: { concurrency: 1 },
  });
  const jobs = () => fleet.store.queues.queue(contactQueue).getJobCountByTypes("waiting", "active");
  await fleet.client.start("support", "Hi", { id: "first" });
  await expect.poll(() => sending).toEqual(["first"]);
  expect(await jobs()).toBe(0);

  await fleet.client.start("support", "Hi", { id: "second" });
  await expect.poll(jobs).toBeGreaterThan(0);
  expect(sending).toEqual(["first"]);
  sent.open();
  await expect.poll(async () => (await fleet.pending("first")).delivery).toBe("sent");
  await expect.poll(async () => (await fleet.pending("second")).delivery).toBe("sent");
  expect(sending).toEqual(["first", "second"]);
});

test("a worker that stops lets a notice without a job finish", async () => {
  const [sending, sent] = [gate(), gate()];
  const send = () => {
    sending.open();
    return sent.opened;
  };
  const fleet = await startFleet(shop().config, {
    channels: [{ name: "slow", defaultRoute: {}, send }],
    worker: { drainMs: 20_000 },
  });
  const { id } = await fleet.client.start("support", "Hi");
  await sending.opened;
  const stopped = fleet.workers[0].stop();
  await expect.poll(() => fleet.store.queues.queue("threads-support").getActiveCount()).toBe(0);
  sent.open();
  await stopped;
  expect((await fleet.pending(id)).delivery).toBe("sent");
});

test("a rate limit on the task queue holds back tasks, and nothing else", async () => {
  const fleet = await startFleet(shop({ script: report }).config);
  const tasks = fleet.store.queues.queue(taskQueue);
  await tasks.setGlobalRateLimit(1, 600_000);
  await tasks.addBulk(["a", "b"].map((id) => ({ name: "task", data: task(id) })));
  await fleet.until("a", "completed");
  expect(await (await fleet.client.start("support", "Hi")).result()).toBe("Hi");
  expect(await tasks.getWaitingCount()).toBe(1);
});

test("a notice is not sent again by a worker that hears too late that it had claimed the request", async () => {
  let line = "open";
  const proxy = await startRedisProxy(inject("redisUrl"), (words) => {
    if (line === "cut") return "drop";
    if (line !== "open" || !words.join().includes('"claim":')) return undefined;
    line = "cut";
    return "mute";
  });
  const { config } = shop();
  const fleet = await startFleet(config, { workers: 0, worker: { leaseMs: 1_000 } });
  const store = await Store.open({ url: proxy.url, prefix: fleet.prefix });
  onTestFinished(() => store.close());
  const late = await fleet.addWorker(config, { store });
  await fleet.client.start("support", "Hi", { id: "t" });
  await fleet.pending("t");
  // Of another agent, so that it takes the request and leaves the thread alone.
  await fleet.addWorker(shop({ name: "other" }).config);
  await expect.poll(async () => (await fleet.pending("t")).delivery).toBe("sent");

  line = "mended";
  await expect.poll(() => late.busy()).toBe(0);
  await late.stop();
  expect(fleet.notices).toHaveLength(1);
});
