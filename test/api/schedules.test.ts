import { nextFiring, Schedules, taskQueue, threadIdFor } from "@holdpoint/store";
import { expect, test } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const agentNamed = (name: string, options = {}) => shop({ name, script: report, ...options }).agent;
const support = agentNamed("support");
const tick = { name: "tick", agent: "support", input: "Go", cron: "* * * * * *" };
const yearly = { name: "yearly", agent: support, input: "Go", cron: "0 9 1 1 *", timezone: "Asia/Tokyo" };
const quick = { worker: { leaseMs: 1_000 } };
const namesIn = async (fleet) => (await fleet.all("/v1/schedules")).map(({ name }) => name);

test("each firing starts one thread, with three workers, even if its job comes twice", async () => {
  const schedules = [{ ...tick, metadata: { team: "ops" } }];
  const fleet = await startFleet({ agents: [support], schedules }, { workers: 3 });
  const queue = fleet.store.queues.queue(taskQueue);
  await expect.poll(() => queue.getCompletedCount()).toBeGreaterThan(1);
  const [first] = await queue.getCompleted();
  await first.retry("completed");
  await expect.poll(() => first.getState()).toBe("completed");
  for (const worker of fleet.workers) await worker.stop();
  const threads = await fleet.all("/v1/threads");
  expect(threads).toHaveLength(
    new Set((await queue.getCompleted()).map(({ id, data }) => data.idempotencyKey ?? id)).size,
  );
  expect(threads[0].metadata).toEqual({ schedule: "tick", team: "ops" });
});

test.each([
  ["unchanged", tick],
  ["changed", { ...tick, cron: "0 0 1 1 *" }],
])("a firing that fell due without a worker is made up for, with the schedule %s", async (_, next) => {
  const fleet = await startFleet({ agents: [support], schedules: [tick] });
  await fleet.workers[0].stop();
  const due = await new Schedules(fleet.store).nextAt("tick");
  await expect.poll(() => Date.now()).toBeGreaterThan(due);
  await fleet.addWorker({ agents: [support], schedules: [next] });
  await fleet.until(threadIdFor(`repeat:schedule.tick:${due}`), "completed");
});

test("a dropped schedule goes once no worker declares it, and other configs' stay", async () => {
  const fleet = await startFleet({ agents: [support], schedules: [yearly] }, quick);
  const billing = {
    agents: [agentNamed("billing")],
    schedules: [{ ...yearly, name: "bills", agent: "billing" }],
  };
  await (await fleet.addWorker(billing)).stop();
  await fleet.addWorker({ agents: [support] });
  expect(await namesIn(fleet)).toEqual(["bills", "yearly"]);
  await fleet.workers[0].stop();
  await expect.poll(() => namesIn(fleet)).toEqual(["bills"]);
  expect(await fleet.store.queues.queue(taskQueue).getDelayedCount()).toBe(1);

  await expect(
    fleet.addWorker({ agents: [support], schedules: [{ ...yearly, name: "bills" }] }),
  ).rejects.toThrow(/another config/);
  const key = await fleet.key("producer");
  expect((await fleet.api("GET", "/v1/schedules", undefined, { key })).body.data).toEqual([
    { ...billing.schedules[0], overlap: "allow", nextAt: expect.stringMatching(/-01-01T00:00:00/) },
  ]);
  expect((await fleet.api("DELETE", "/v1/schedules/bills", undefined, { key })).status).toBe(403);
  await fleet.api("DELETE", "/v1/schedules/bills");
  expect(await namesIn(fleet)).toEqual([]);
});

test("a schedule whose job was deleted is mended", async () => {
  const { store } = await startFleet({ agents: [support], schedules: [yearly] }, quick);
  const queue = store.queues.queue(taskQueue);
  await queue.removeJobScheduler("schedule.yearly");
  await expect.poll(() => queue.getDelayedCount()).toBe(1);
});

test.each([
  [{ cron: "61 * * * *" }, /the cron "61/],
  [{ cron: "9 *" }, /five fields/],
  [{ cron: "0 0 30 2 *" }, /cannot be used/],
  [{ timezone: "Mars/Olympus" }, /no time zone/],
  [{ agent: "nobody" }, /lists no agent "nobody"/],
  [{ overlap: "queue" }, /overlap/],
  [{ input: "" }, /empty/],
  [{ agent: "typed" }, /does not fit/],
])("%j is refused at start", async (change, message) => {
  const agents = [support, agentNamed("typed", { input: z.object({ day: z.number() }) })];
  await expect(startFleet({ agents, schedules: [{ ...tick, ...change }] })).rejects.toThrow(message);
});

test.each([
  ["2027-03-27T12:00Z", ["2027-03-28T01:30", "2027-03-29T00:30"]],
  ["2027-10-30T12:00Z", ["2027-10-31T00:30", "2027-11-01T01:30"]],
])("02:30 in Berlin comes once on the night after %s, when the clocks change", async (from, expected) => {
  const first = await nextFiring("30 2 * * *", "Europe/Berlin", Date.parse(from));
  const second = await nextFiring("30 2 * * *", "Europe/Berlin", first + 50);
  expect([first, second].map((at) => new Date(at).toISOString().slice(0, 16))).toEqual(expected);
});

test("a schedule for each second leaves no gap, even when its worker is blocked for a moment", async () => {
  const schedules = [{ name: "tick", agent: "support", cron: "* * * * * *", input: "Tick" }];
  const fleet = await startFleet({ ...shop({ script: "Done" }).config, schedules });
  const ids = async () => (await fleet.all("/v1/threads")).map(({ id }) => id);
  await expect.poll(ids).not.toEqual([]);
  const from = Math.ceil(Date.now() / 1000);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3_200);
  const wanted = [0, 1, 2, 3, 4].map((second) =>
    threadIdFor(`repeat:schedule.tick:${(from + second) * 1000}`),
  );
  await expect.poll(ids).toEqual(expect.arrayContaining(wanted));
});
