import { defineWorkflow } from "@holdpoint/sdk";
import { Firings, firingOf, Schedules, taskQueue, threadIdFor } from "@holdpoint/store";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";

const waiter = defineWorkflow({
  name: "waiter",
  tools: [],
  run: async (_, step) => (await step.waitFor("end", { signal: "end" })) ?? "Done",
});
const yearly = { name: "yearly", agent: "waiter", input: "Go", cron: "@yearly" };
const configWith = (change) => ({ agents: [waiter], schedules: [{ ...yearly, ...change }] });
const keyAt = (at: number) => `repeat:schedule.yearly:${at}`;
const idAt = (at: number) => threadIdFor(keyAt(at));
const task = { agent: "waiter", input: "Go", metadata: { schedule: "yearly" } };

async function scene(change = { overlap: "skip" }, workers = 1) {
  const fleet = await startFleet(configWith(change), { workers });
  const queue = fleet.store.queues.queue(taskQueue);
  async function send(data) {
    const job = await queue.add("task", data);
    await expect.poll(() => job.getState()).toBe("completed");
    return (await queue.getJob(job.id)).returnvalue;
  }
  async function end(id: string) {
    await fleet.api("POST", `/v1/threads/${id}/signals`, { name: "end" });
    await fleet.until(id, "completed");
  }
  const skips = () => fleet.logs.filter(({ msg }) => msg.startsWith("Skipped a firing"));
  return { fleet, send, end, skips, fire: (at: number) => send({ ...task, idempotencyKey: keyAt(at) }) };
}

test("firings are skipped and logged until the earlier thread has ended", async () => {
  const { fleet, end, skips } = await scene({ overlap: "skip", cron: "* * * * * *" });
  await expect.poll(() => skips().length).toBeGreaterThan(0);
  const threads = await fleet.all("/v1/threads");
  expect(threads).toHaveLength(1);
  expect(skips()[0]).toMatchObject({ schedule: "yearly", threadId: threads[0].id });
  expect(await fleet.all("/v1/schedules")).toMatchObject([{ overlap: "skip" }]);
  await end(threads[0].id);
  await expect.poll(() => fleet.all("/v1/threads")).toHaveLength(2);
});

test("of many firings that three workers take at once, one starts a thread", async () => {
  const { fleet, fire, skips } = await scene(undefined, 3);
  await Promise.all(Array.from({ length: 20 }, (_, index) => fire(index + 1)));
  expect(await fleet.all("/v1/threads")).toHaveLength(1);
  expect(skips()).toHaveLength(19);
});

test("a job that comes twice does what it did the first time", async () => {
  const { fleet, fire, end } = await scene();
  expect([await fire(1), await fire(1)]).toEqual([{ threadId: idAt(1) }, { threadId: idAt(1) }]);
  expect(await fire(2)).toEqual({ skipped: true, running: idAt(1) });
  await end(idAt(1));
  expect(await fire(2)).toEqual({ skipped: true });
  expect(await fleet.all("/v1/threads")).toHaveLength(1);
});

test("a producer's thread with the same metadata does not count, and is not skipped", async () => {
  const { fleet, fire, send } = await scene();
  await fleet.api("POST", "/v1/threads", task);
  expect(await fire(1)).toEqual({ threadId: idAt(1) });
  await send(task);
  expect(await fleet.all("/v1/threads")).toHaveLength(3);
});

test("a deleted thread does not count, and an older one that goes on again does", async () => {
  const { fleet, fire, end } = await scene();
  await fire(1);
  await fleet.client.thread(idAt(1)).cancel();
  await fire(2);
  await end(idAt(2));
  await expect
    .poll(async () => (await fleet.api("DELETE", `/v1/threads/${idAt(2)}`)).status)
    .toBeLessThan(300);
  expect(await fire(3)).toEqual({ threadId: idAt(3) });
  await end(idAt(3));
  await fleet.client.thread(idAt(1)).message("Go on");
  expect(await fire(4)).toEqual({ skipped: true, running: idAt(1) });
});

test("a worker that dies before it has started the thread does not block the schedule", async () => {
  const { fleet, fire } = await scene();
  const dying = new Firings(fleet.store).take(firingOf(keyAt(1)), () => Promise.reject(new Error("Died")));
  await expect(dying).rejects.toThrow("Died");
  expect(await fire(2)).toEqual({ skipped: true, running: idAt(1) });
  expect(await fire(1)).toEqual({ threadId: idAt(1) });
});

test("a schedule stored without the option overlaps, and its threads count once skipping is on", async () => {
  const { fleet, fire, end } = await scene({});
  expect(await new Schedules(fleet.store).table.get("yearly")).not.toHaveProperty("overlap");
  expect([await fire(1), await fire(2)]).toEqual([{ threadId: idAt(1) }, { threadId: idAt(2) }]);
  await end(idAt(2));
  await fleet.addWorker(configWith({ overlap: "skip" }));
  expect(await fire(3)).toEqual({ skipped: true, running: idAt(1) });
});
