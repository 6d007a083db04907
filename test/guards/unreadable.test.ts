import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const approve = { decision: "approve" };
const damages = [
  ["unreadable", "state", "{not json"],
  ["unreadable", "state", '{"id":7}'],
  ["newer_format", "format", "99"],
];

async function twoWaiting() {
  const { config, ran } = shop();
  const fleet = await startFleet(config);
  const [bad, good] = [
    await fleet.client.start("support", "Refund"),
    await fleet.client.start("support", "Refund"),
  ];
  const requests = { bad: await fleet.pending(bad.id), good: await fleet.pending(good.id) };
  return { fleet, bad, good, requests, ran, redis: fleet.store.redis, keys: fleet.store.keys };
}

test.each(damages)(
  "a thread that is %s (%s %s) stops alone, is left untouched, and goes on once mended",
  async (code, field, value) => {
    const { fleet, bad, good, requests, ran, redis, keys } = await twoWaiting();
    await fleet.workers[0].stop();
    for (const { id } of Object.values(requests)) await fleet.answer(id, approve);
    const key = keys.record(`thread:${bad.id}`);
    const sound = await redis.hget(key, field);
    await redis.hset(key, field, value);
    await fleet.addWorker();

    expect(await good.result()).toBe("refunded 4900");
    await expect
      .poll(() => fleet.all("/v1/threads?status=failed"))
      .toMatchObject([{ id: bad.id, error: { code } }]);
    expect([await redis.hget(key, field), ran.length]).toEqual([value, 1]);

    await redis.hset(key, field, sound);
    await redis.zadd(`${keys.partitions[0]}due:threads-support`, "XX", 0, `thread:${bad.id}`);
    expect((await fleet.until(bad.id, "completed")).output).toBe("refunded 4900");
  },
);

test("a thread with an unreadable event runs nothing, and stops alone", async () => {
  const { fleet, bad, good, requests, ran, redis, keys } = await twoWaiting();
  await redis.lset(keys.log(`thread:${bad.id}`), 1, '{"type":"from_the_future"}');
  for (const { id } of Object.values(requests)) await fleet.answer(id, approve);
  await good.result();
  await expect.poll(() => JSON.stringify(fleet.logs)).toContain(`Event 2 of thread:${bad.id} cannot be read`);
  expect(ran).toHaveLength(1);
});

test.each(damages)(
  "a request that is %s (%s %s) spoils no list, and its thread can be cancelled",
  async (code, field, value) => {
    const { fleet, bad, requests, redis, keys } = await twoWaiting();
    await fleet.workers[0].stop();
    await redis.hset(keys.record(`request:${requests.bad.id}`), field, value);
    expect(await fleet.all("/v1/requests?status=pending")).toMatchObject([{ id: requests.good.id }]);
    expect((await fleet.answer(requests.bad.id, approve)).body.error.code).toBe(code);
    expect((await fleet.api("POST", `/v1/threads/${bad.id}/cancel`)).body.status).toBe("cancelled");
  },
);

test("a child whose parent is unreadable pays for its last model call once", async () => {
  const held = gate();
  const child = shop({ script: () => held.opened });
  const model = scriptedModel([{ tool: "support", args: { input: "Help" } }, report]);
  const boss = defineAgent({ name: "boss", model, instructions: "", tools: [child.agent] });
  const fleet = await startFleet({ agents: [boss] });
  const { redis, keys } = fleet.store;
  await fleet.client.start("boss", "Go", { id: "t" });
  await expect.poll(() => child.model.requests).toHaveLength(1);
  const sound = await redis.hget(keys.record("thread:t"), "state");
  await redis.hset(keys.record("thread:t"), "state", "{not json");
  held.open("Helped");

  const due = `${keys.partitions[0]}due:threads-support`;
  async function skipTheMinute() {
    await expect.poll(() => redis.zcount(due, Date.now() + 30_000, "+inf")).toBe(1);
    await redis.zadd(due, 0, (await redis.zrange(due, 0, 0))[0]);
  }
  await skipTheMinute();
  await expect.poll(() => redis.zcount(due, Date.now() + 30_000, "+inf")).toBe(1);
  await redis.hset(keys.record("thread:t"), "state", sound);
  await skipTheMinute();
  expect(await fleet.until("t", "completed")).toMatchObject({ output: "Helped" });
  expect(child.model.requests).toHaveLength(1);
});
