import { expect, test } from "vitest";
import { leaseMs, openBank } from "./bank.ts";

async function crashedAt(dieAt) {
  const bank = await openBank();
  const worker = await bank.spawn();
  const thread = await bank.start({ dieAt });
  await worker.exited;
  thread.release();
  await bank.addWorker();
  return { bank, thread };
}

test("a worker killed between a side effect and its commit leaves a doubt, and no second run", async () => {
  const { bank, thread } = await crashedAt("paid");
  const doubt = await bank.pending(thread.id);
  expect(doubt).toMatchObject({ kind: "doubt", call: { tool: "refund", args: { cents: 4900 } } });
  expect(doubt.message).toContain(thread.passed("paid")[0].idempotencyKey);

  await bank.answer(doubt.id, { decision: "done", result: "found at the bank" });
  expect(await thread.result()).toBe("found at the bank");
  expect(thread.passed("paying")).toHaveLength(1);
});

test("a worker killed before the side effect leaves a doubt too, and a retry pays once", async () => {
  const { bank, thread } = await crashedAt("paying");
  const doubt = await bank.pending(thread.id);
  expect([doubt.kind, thread.passed("paid")]).toEqual(["doubt", []]);

  await bank.answer(doubt.id, { decision: "retry" });
  await thread.result();
  expect(thread.passed("paid")).toHaveLength(1);
});

test("a repeatable call that a crash cut off runs again unasked, under the same key", async () => {
  const { bank, thread } = await crashedAt("look_up");
  await thread.result();
  const [first, ...later] = thread.passed("look_up");
  expect(later).toMatchObject([{ attempt: 2, idempotencyKey: first.idempotencyKey }]);
  expect(await bank.all("/v1/requests")).toEqual([]);
});

test("a tool that runs for five lease periods runs once, and keeps its worker", async () => {
  const bank = await openBank();
  await Promise.all([bank.spawn(), bank.spawn()]);
  const thread = await bank.start({ holdAt: "paid" });
  await thread.reached("paid");
  const since = Date.now();
  await expect.poll(() => Date.now() - since).toBeGreaterThan(5 * leaseMs);
  thread.release();

  await thread.result();
  expect(thread.passed("paying")).toHaveLength(1);
  expect(await thread.types()).not.toContain("worker_lost");
});

test("a killed worker's thread goes ahead of a backlog", async () => {
  const bank = await openBank();
  const worker = await bank.spawn();
  const thread = await bank.start({ dieAt: "step 1" });
  await worker.exited;
  thread.release();
  const [first, second] = [await bank.start({ holdAt: "step 1" }), await bank.start({ holdAt: "step 1" })];
  await bank.spawn({ HOLDPOINT_CONCURRENCY: "1" });
  const queued = () => bank.store.redis.zcard(`${bank.store.keys.partitions[0]}queued:threads-bank`);
  await expect
    .poll(
      async () =>
        thread.passed("paid").length > 0 || (first.passed("step 1").length > 0 && (await queued()) === 2),
    )
    .toBe(true);

  first.release();
  expect(await thread.result({ timeout: "20s" })).toMatch(/^paid/);
  second.release();
});

async function frozenAt(holdAt) {
  const bank = await openBank();
  const frozen = await bank.spawn();
  const thread = await bank.start({ holdAt });
  await thread.reached(holdAt);
  frozen.child.kill("SIGSTOP");
  await bank.addWorker();
  return { bank, thread, frozen };
}

test("a frozen worker that wakes after a takeover commits nothing and runs nothing", async () => {
  const { bank, thread, frozen } = await frozenAt("step 2");
  await thread.reached("step 2", 2);
  thread.release();
  await thread.result();
  const log = await bank.events(thread.id);
  await expect.poll(() => bank.store.redis.llen(`${bank.prefix}:{threads-bank}:active`)).toBe(0);

  frozen.child.kill("SIGCONT");
  // A worker ends only when it has dealt with all that it held.
  expect(await frozen.kill("SIGTERM")).toBe(0);
  expect(await bank.events(thread.id)).toEqual(log);
  expect(frozen.stdout + frozen.stderr).not.toMatch(/for job/);
  expect(thread.passed("paying")).toMatchObject([{ pid: process.pid }]);
});

test("a frozen worker's late result settles the doubt and withdraws it", async () => {
  const { bank, thread, frozen } = await frozenAt("paid");
  const doubt = await bank.pending(thread.id);
  thread.release();
  frozen.child.kill("SIGCONT");

  expect(await thread.result()).toBe(`paid by ${frozen.child.pid}`);
  expect((await bank.answer(doubt.id, { decision: "retry" })).status).toBe(409);
  expect(thread.passed("paying")).toHaveLength(1);
});
