import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, onTestFinished, test } from "vitest";
import { checkRecords } from "../../apps/cli/src/data/checks.ts";
import { encode } from "../../packages/store/src/format/format.ts";
import { startNode } from "../scale/redis-nodes.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const messagesOf = async (store, repair) => (await checkRecords(store, repair)).map(({ message }) => message);
const sound = [expect.stringContaining("all agree")];

function withBoss(options = {}) {
  const { agent, ran } = shop(options);
  const model = scriptedModel([{ tool: "support", args: { input: "Refund" } }, report, report]);
  return {
    ran,
    config: { agents: [defineAgent({ name: "boss", model, instructions: "", tools: [agent] })] },
  };
}

/** A thread "t" that waits for an approval, with no worker. */
async function waiting({ config, ran } = shop(), options = {}) {
  const fleet = await startFleet(config, options);
  await fleet.client.start(config.agents[0].name, "Refund", { id: "t" });
  const request = await fleet.pending("t");
  await fleet.workers[0].stop();
  const { store } = fleet;
  return { fleet, store, ran, request, redis: store.redis, base: store.keys.partitions[0] };
}

test.each([
  ["is missing from", (redis, key) => redis.del(key)],
  ["is not a sorted set", (redis, key) => redis.set(key, "text")],
])("every index is made again (%s)", async (problem, damage) => {
  const { fleet, store, redis, base } = await waiting(withBoss());
  const indexes = (await redis.keys(`${base}*`)).filter(
    (key) => !/\}:(thread|request|log|due|queued):/.test(key),
  );
  const read = () => Promise.all(indexes.map((key) => redis.zrange(key, 0, "-1")));
  const before = await read();
  for (const key of indexes) await damage(redis, key);

  expect((await messagesOf(store, false)).join()).toContain(problem);
  await checkRecords(store, true);
  expect(await read()).toEqual(before);
  expect(await messagesOf(store, false)).toEqual(sound);
  expect(await fleet.all("/v1/threads")).toHaveLength(2);
});

test("a request that is filed under another status comes back to the inbox", async () => {
  const { fleet, store, redis, base, request } = await waiting();
  await redis.rename(`${base}requests:pending:anyone`, `${base}requests:approved:anyone`);
  expect(await messagesOf(store, true)).toEqual([
    `request:${request.id}: It is missing from requests:pending:anyone. It is wrongly listed in requests:approved:anyone. It has been filed again.`,
  ]);
  expect(await fleet.all("/v1/requests?status=pending")).toHaveLength(1);
  expect(await redis.exists(`${base}requests:approved:anyone`)).toBe(0);
});

test("a thread that has work and no mark is woken, and one with an owner gets its lease back", async () => {
  const { fleet, store, redis, base, request } = await waiting();
  await fleet.answer(request.id, { decision: "approve" });
  await fleet.client.start("support", "Refund", { id: "owned" });
  await redis.hset(`${base}thread:owned`, "owner", "gone.1");
  await redis.del(`${base}queued:threads-support`);
  await store.queues.queue("threads-support").drain();

  expect(await messagesOf(store, true)).toEqual(
    Array(2).fill(expect.stringContaining("nothing would wake it")),
  );
  expect(await redis.zrange(`${base}due:threads-support`, 0, "-1")).toEqual(["thread:owned"]);
  await fleet.addWorker();
  await fleet.until("t", "completed");
});

test("a stray pause is not replayed before a call that has run, which would run again", async () => {
  const { fleet, store, redis, base, request, ran } = await waiting();
  await fleet.addWorker();
  await fleet.answer(request.id, { decision: "approve" });
  await fleet.until("t", "completed");
  const events = await store.threads.events("t");
  const started = await redis.lindex(
    `${base}log:thread:t`,
    events.findIndex(({ type }) => type === "call_started"),
  );
  await redis.linsert(`${base}log:thread:t`, "BEFORE", started, encode({ type: "thread_paused", at: 1 }));

  expect(await messagesOf(store, true)).toEqual([expect.stringContaining("taken out (thread_paused)")]);
  expect([await store.threads.events("t"), ran.length]).toEqual([events, 1]);
});

test("a log is left alone where a repair could drop a message that was acknowledged", async () => {
  const { fleet, store, redis, base } = await waiting();
  await fleet.client.thread("t").message("Acknowledged");
  await redis.rpush(`${base}log:thread:t`, encode({ type: "message_received", at: 1, input: "Refused" }));
  await fleet.client.thread("t").pause();
  const log = await redis.lrange(`${base}log:thread:t`, 0, -1);

  expect(await checkRecords(store, true)).toMatchObject([
    { status: "failed", message: expect.stringContaining("not certain") },
  ]);
  expect(await redis.lrange(`${base}log:thread:t`, 0, -1)).toEqual(log);
});

test("a child that was lost is not started again", async () => {
  const { fleet, store, redis, base, request, ran } = await waiting(withBoss());
  await redis.del(`${base}thread:${request.threadId}`);
  expect(await messagesOf(store, true)).toEqual([
    expect.stringContaining("its call has failed"),
    expect.stringContaining("It has been withdrawn"),
  ]);
  await fleet.addWorker();
  expect([(await fleet.until("t", "completed")).output, ran]).toEqual([
    expect.stringContaining("was lost"),
    [],
  ]);
});

test("without SCAN the doctor checks what the indexes list, and says so", async () => {
  const { port } = await startNode(onTestFinished, ["user default on nopass ~* &* +@all -scan"]);
  const { store } = await waiting(shop(), { url: `redis://127.0.0.1:${port}` });
  expect(await checkRecords(store, false)).toMatchObject([
    { status: "warning", message: expect.stringContaining("SCAN") },
  ]);
});

test("repairs that run all the time find nothing wrong with a busy fleet", async () => {
  const { config, ran } = withBoss();
  const fleet = await startFleet(config, { workers: 2 });
  const found = new Set();
  let isBusy = true;
  const firstPass = gate();
  const doctor = (async () => {
    for (; isBusy; firstPass.open())
      for (const { status, message } of await checkRecords(fleet.store, true))
        if (status !== "ok") found.add(message);
  })();
  await firstPass.opened;
  const stories = Array.from({ length: 45 }, async (_, n) => {
    const thread = await fleet.client.start("boss", "Go", { id: `t${n}` });
    const { id } = await fleet.pending(thread.id);
    if (n % 3 === 0) return thread.cancel();
    await fleet.answer(id, { decision: "approve" });
    await thread.result();
    if (n % 3 === 1) await fleet.api("DELETE", `/v1/threads/${thread.id}`);
  });
  await Promise.all(stories).finally(() => (isBusy = false));
  await doctor;
  expect([[...found], ran.length]).toEqual([[], 30]);
});
