import { ModelError } from "@holdpoint/models";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, report, shop } from "../support/shop.ts";

async function limitedFleet(config, options = { workers: 2 }) {
  const fleet = await startFleet(config, options);
  const { redis, keys } = fleet.store;
  const due = `${keys.partitions[0]}due:threads-support`;
  const start = (input = "Go", task = {}) => fleet.client.start("support", input, task);

  /** Waits until the thread has been told to wait, and has let go of its worker. */
  async function parked({ id }, type) {
    await expect.poll(async () => (await fleet.events(id)).map((event) => event.type)).toContain(type);
    await expect.poll(async () => (await fleet.store.threads.get(id)).owned).toBe(false);
  }

  /** Ages the limiter's entries and the threads' timers. */
  async function passMinute() {
    for (const key of [...(await redis.keys(`${fleet.prefix}:{limit-*}:uses`)), due]) {
      for (const member of await redis.zrange(key, 0, -1))
        await redis.zadd(key, "XX", "INCR", -61_000, member);
    }
  }
  const dueInMs = async ({ id }) => Number(await redis.zscore(due, `thread:${id}`)) - Date.now();
  return { fleet, start, parked, passMinute, dueInMs };
}

test("a tool's limit holds across two workers and for each key, and those over it wait their turn", async () => {
  const rateLimit = { perMinute: 2, key: (_args, { metadata }) => metadata.customer };
  const { config, ran } = shop({ script: [lookUpCall, report], lookUp: { rateLimit } });
  const { fleet, start, parked, passMinute } = await limitedFleet(config);
  const threads = await Promise.all([1, 2, 3, 4].map(() => start("Go", { metadata: { customer: "c1" } })));
  await (await start("Go", { metadata: { customer: "c2 \ud800\0" } })).result();
  await expect.poll(() => fleet.all("/v1/threads?status=completed")).toHaveLength(3);
  const done = (await fleet.all("/v1/threads?status=completed")).map(({ id }) => id);
  for (const thread of threads) if (!done.includes(thread.id)) await parked(thread, "call_limited");
  expect(ran).toHaveLength(3);

  await passMinute();
  await Promise.all(threads.map((thread) => thread.result()));
  expect(ran).toHaveLength(5);
});

test("limited threads hold no worker, and an interactive one goes ahead of the batch", async () => {
  const { config, model } = shop({ script: ["Done"] });
  const models = { scripted: { requestsPerMinute: 1 } };
  const { start, parked, passMinute } = await limitedFleet(
    { ...config, models, concurrency: 1 },
    { workers: 1 },
  );
  await (await start("first")).result();
  for (const input of ["batch 1", "batch 2"])
    await parked(await start(input, { priority: "low" }), "step_limited");
  const urgent = await start("urgent", { priority: "high" });
  await parked(urgent, "step_limited");

  await passMinute();
  await urgent.result();
  expect(model.requests.map(({ messages }) => messages[0].text)).toEqual(["first", "urgent"]);
});

test("a free worker takes waiting threads by priority", async () => {
  const held = gate();
  const { config, model } = shop({ script: () => held.opened });
  const { start } = await limitedFleet({ ...config, concurrency: 1 }, { workers: 1 });
  await start("first");
  await expect.poll(() => model.requests).toHaveLength(1);
  for (const priority of ["low", "normal", "high"]) await start(priority, { priority });
  held.open("Done");
  await expect
    .poll(() => model.requests.map(({ messages }) => messages[0].text))
    .toEqual(["first", "high", "normal", "low"]);
});

test("a model's calls in flight are limited across two workers", async () => {
  const held = gate();
  const { config, model } = shop({ script: () => held.opened });
  const { start, parked } = await limitedFleet({ ...config, models: { scripted: { inFlight: 2 } } });
  const threads = [await start(), await start()];
  await expect.poll(() => model.requests).toHaveLength(2);
  for (let count = 0; count < 4; count++) threads.push(await start());
  for (const thread of threads.slice(2)) await parked(thread, "step_limited");
  expect(model.requests).toHaveLength(2);
  held.open("Done");
  expect(await Promise.all(threads.map((thread) => thread.result()))).toEqual(Array(6).fill("Done"));
});

test("the tokens that a model reports count against its minute", async () => {
  const { config, model } = shop({
    script: [{ text: "Done", usage: { inputTokens: 9_000, outputTokens: 1_000 } }],
  });
  const { start, parked } = await limitedFleet({
    ...config,
    models: { scripted: { tokensPerMinute: 10_000 } },
  });
  await (await start()).result();
  await parked(await start(), "step_limited");
  expect(model.requests).toHaveLength(1);
});

test("a step that is tried again on a resume counts as another request", async () => {
  const { config, model } = shop({ script: [] });
  const { fleet, start, parked } = await limitedFleet({
    ...config,
    models: { scripted: { requestsPerMinute: 1 } },
  });
  const thread = await start();
  await fleet.until(thread.id, "failed");
  await fleet.api("POST", `/v1/threads/${thread.id}/resume`);
  await parked(thread, "step_limited");
  expect(model.requests).toHaveLength(1);
});

test("one 429 slows every worker for that model, running or new, and no other model", async () => {
  const { config, model } = shop({
    script: () => Promise.reject(new ModelError("rate_limited", "429", { retryAfterMs: 600_000 })),
  });
  const { fleet, start, parked, dueInMs } = await limitedFleet(config, { workers: 1 });
  const elsewhere = shop({ name: "elsewhere", script: ["Done"] });
  const spare = shop({ name: "spare", model: scriptedModel(["Done"], "spare") });
  await fleet.addWorker({ agents: [elsewhere.agent, spare.agent] });
  const first = await start();
  await parked(first, "step_failed");
  expect(await dueInMs(first)).toBeGreaterThan(500_000);

  expect(await (await fleet.client.start("spare", "Go")).result()).toBe("Done");
  await parked(await fleet.client.start("elsewhere", "Go"), "step_limited");
  await fleet.workers[0].stop();
  await fleet.addWorker();
  await parked(await start(), "step_limited");
  expect([model.requests.length, elsewhere.model.requests.length]).toEqual([1, 0]);
});
