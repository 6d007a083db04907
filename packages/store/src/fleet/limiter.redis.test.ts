import { expect, inject, onTestFinished, test, vi } from "vitest";
import { randomId } from "../format/ids.ts";
import { Store } from "../store.ts";
import { Limiter } from "./limiter.ts";

async function limiterOf(limits, leaseMs = 60_000) {
  const prefix = `test-${randomId(8)}`;
  const store = await Store.open({ url: inject("redisUrl"), prefix });
  const admitted = [];
  onTestFinished(async () => {
    for (const { release } of admitted) release();
    await store.close();
  });
  const limiter = new Limiter(store, leaseMs);
  let createdAt = Date.now();
  const threads = {};
  async function take(id, { priority = "normal", ...fields } = {}) {
    threads[id] ??= { id, agent: "a", priority, createdAt: createdAt++ };
    const admission = await limiter.take({ name: "n", thread: threads[id], use: id, ...limits, ...fields });
    if (admission.release) admitted.push(admission);
    return admission;
  }
  const keyOf = async (name) => (await store.redis.keys(`${prefix}:{limit-*}:${name}`))[0];
  async function age(name, ms) {
    const key = await keyOf(name);
    for (const member of await store.redis.zrange(key, 0, -1)) await store.redis.zincrby(key, -ms, member);
  }
  const admits = async (id, fields?) => "release" in (await take(id, fields));
  return { store, prefix, take, admits, age, keyOf };
}

test("of many at once, exactly the limit get in, and the rest are told when to come back", async () => {
  const { take } = await limiterOf({ perMinute: 5 });
  const all = await Promise.all(Array.from({ length: 20 }, (_, index) => take(`t${index}`)));
  const waits = all.flatMap(({ waitMs }) => waitMs ?? []);
  expect(waits).toHaveLength(15);
  expect(Math.min(...waits)).toBeGreaterThan(30_000);
  expect(waits.at(-1)).toBeGreaterThan(waits[0] + 30_000);
});

test("the hour's limit holds when the minute has passed", async () => {
  const { admits, age } = await limiterOf({ perMinute: 1, perHour: 2 });
  expect([await admits("a"), await admits("b")]).toEqual([true, false]);
  await age("uses", 60_000);
  expect(await admits("b")).toBe(true);
  await age("uses", 60_000);
  expect(await admits("c")).toBe(false);
  await age("uses", 3_480_000);
  expect(await admits("c")).toBe(true);
});

test("an admitted use is not counted twice, unless it is a request of its own", async () => {
  const { admits } = await limiterOf({ perMinute: 2 });
  expect([await admits("a"), await admits("a"), await admits("a")]).toEqual([true, true, true]);
  const again = { countsAgain: true };
  expect([await admits("b", again), await admits("b", again)]).toEqual([true, false]);
});

test("room goes to the highest priority, then to the oldest thread", async () => {
  const { admits, age } = await limiterOf({ perMinute: 1 });
  await admits("first");
  let waiting = ["low", "older", "newer", "high"];
  for (const id of waiting) await admits(id, { priority: id.endsWith("er") ? "normal" : id });
  for (const next of ["high", "older", "newer", "low"]) {
    await age("uses", 60_000);
    waiting = waiting.filter((id) => id !== next);
    for (const id of waiting) expect(await admits(id)).toBe(false);
    expect(await admits(next)).toBe(true);
  }
});

test("one that never comes back loses its place in the line", async () => {
  const { admits, age } = await limiterOf({ perMinute: 1 });
  await admits("first");
  await admits("cancelled");
  await age("uses", 60_000);
  await age("deadlines", 66_000);
  expect(await admits("next")).toBe(true);
});

test("an estimate of tokens is corrected both ways, and tokens lapse after a minute", async () => {
  const { take, admits, store, keyOf } = await limiterOf({ tokensPerMinute: 100, tokens: 60 });
  const first = await take("a");
  expect(await admits("b")).toBe(false);
  first.release(10);
  let second: object;
  await expect.poll(async () => (second = await take("b"))).toHaveProperty("release");
  second.release(95);
  const key = await keyOf("tokens");
  await expect
    .poll(async () => (await store.redis.hvals(key)).reduce((sum, each) => sum + Number(each), 0))
    .toBe(105);
  expect(await admits("c", { tokens: 1 })).toBe(false);

  const buckets = Object.entries(await store.redis.hgetall(key));
  await store.redis.del(key);
  await store.redis.hset(key, Object.fromEntries(buckets.map(([at, used]) => [at - 62, used])));
  expect(await admits("c", { tokens: 5_000 })).toBe(true);
});

test("a place in flight comes free on release, which wakes the next, or when its worker is dead", async () => {
  const { take, admits, age, store } = await limiterOf({ inFlight: 1 });
  const first = await take("a");
  expect(await admits("b")).toBe(false);
  const [base] = store.keys.partitions;
  await store.redis.zadd(`${base}due:threads-a`, Date.now() + 60_000, "thread:b");
  first.release();
  await expect.poll(() => store.queues.hasJob("threads-a", base)).toBe(true);
  expect(await store.redis.zrange(`${base}queued:threads-a`, 0, -1)).toEqual(["thread:b"]);
  expect([await admits("b"), await admits("c")]).toEqual([true, false]);
  await age("flights", 60_000);
  expect(await admits("c")).toBe(true);
});

test("a place in flight is renewed by Redis's clock, whatever the worker's says", async () => {
  const { take, store, keyOf } = await limiterOf({ inFlight: 1 }, 1_000);
  const now = Date.now();
  const clock = vi.spyOn(Date, "now").mockReturnValue(now - 3_600_000);
  onTestFinished(() => clock.mockRestore());
  await take("a");
  const end = async () => Number(await store.redis.zscore(await keyOf("flights"), "a"));
  const first = await end();
  await expect.poll(end).toBeGreaterThan(first);
});

test("every key of a limit expires", async () => {
  const { take, store, prefix } = await limiterOf({
    perMinute: 1,
    tokensPerMinute: 9,
    tokens: 1,
    inFlight: 1,
  });
  await take("a");
  await take("b");
  const keys = await store.redis.keys(`${prefix}:{limit-*`);
  expect(await Promise.all(keys.map(async (key) => (await store.redis.pttl(key)) > 0))).toEqual(
    Array(5).fill(true),
  );
});

test("a low thread that has waited for hours is not passed over by newer ones", async () => {
  const { take, admits, age } = await limiterOf({ perMinute: 1 });
  const old = { thread: { id: "old", agent: "a", priority: "low", createdAt: Date.now() - 3 * 3_600_000 } };
  await take("first");
  expect([await admits("old", old), await admits("new", { priority: "high" })]).toEqual([false, false]);
  await age("uses", 61_000);
  expect([await admits("new"), await admits("old", old)]).toEqual([false, true]);
});
