import { defineWait } from "holdpoint";
import { scriptedModel } from "holdpoint/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { report, shop } from "../support/shop.ts";
import { approve, completes, flow, reaches, stage, waitsFor } from "./scene.ts";

const schema = z.object({ cents: z.int().refine((cents) => cents !== 13, "Unlucky") });
const waiting = (options = {}) =>
  flow([], async (_, step) => (await step.waitFor("bank", { signal: "paid", ...options })) ?? "nothing");
const afterSignOff = (options = {}) =>
  flow([], async (_, step) => {
    await step.approve("sign", "Sign?");
    const wait = (name) => step.waitFor(name, { signal: "paid", ...options });
    return [await wait("first"), ...(await Promise.all([wait("second"), wait("third")]))];
  });

test("a waiting thread names its signal, holds no worker, and ignores other signals", async () => {
  const fleet = await stage(waiting());
  const thread = await fleet.start();
  await reaches(thread, { status: "waiting", waitingFor: ["signal"], signals: ["paid"] });
  await expect.poll(async () => (await fleet.store.threads.get(thread.id)).owned).toBeFalsy();
  expect(await thread.signal("other", 1)).toMatchObject({ status: "waiting" });
  await thread.signal("paid", 2);
  await completes(thread, 2);
});

test("early signals are kept and taken oldest first, and a repeated one counts once", async () => {
  const fleet = await stage(afterSignOff());
  const thread = await fleet.start();
  await Promise.all([1, 1, 1].map((data) => thread.signal("paid", data, { idempotencyKey: "one" })));
  await thread.signal("paid", false);
  await fleet.reply(thread, "Sign?", approve);
  await waitsFor(thread, "signal");
  await thread.signal("paid", 1, { idempotencyKey: "one" });
  await thread.signal("paid");
  await completes(thread, [1, false, null]);
});

test("a webhook that is delivered again after its signal completed the thread is acknowledged", async () => {
  const thread = await (await stage(waiting())).start();
  await thread.signal("paid", 1, { idempotencyKey: "event" });
  await completes(thread, 1);
  expect(await thread.signal("paid", 1, { idempotencyKey: "event" })).toMatchObject({ status: "completed" });
});

test("data that does not fit an open wait gets a 400, and data that fails a refinement is dropped", async () => {
  const fleet = await stage(waiting({ schema }));
  const thread = await fleet.start();
  await waitsFor(thread, "signal");
  for (const body of [{ name: "paid", data: { cents: "all" } }, { name: "paid" }, { name: "" }, {}])
    expect((await fleet.api("POST", `/v1/threads/${thread.id}/signals`, body)).status).toBe(400);
  await thread.signal("paid", { cents: 13 });
  await expect.poll(async () => JSON.stringify(await fleet.events(thread.id))).toContain("Unlucky");
  await thread.signal("paid", { cents: 5, bank: "extra" });
  expect(await thread.result()).toEqual({ cents: 5 });
});

test("early signals that do not fit are dropped, and the others keep their order", async () => {
  const fleet = await stage(afterSignOff({ schema }));
  const thread = await fleet.start();
  for (const cents of ["all", 13, 1, 2, 3]) await thread.signal("paid", { cents });
  await fleet.reply(thread, "Sign?", approve);
  await completes(thread, [{ cents: 1 }, { cents: 2 }, { cents: 3 }]);
});

test("while no worker runs, a signal in time counts, and a late one is kept for the next wait", async () => {
  const fleet = await stage(
    flow([], async (_, step) => {
      const first = await step.waitFor("first", { signal: "paid", schema, timeout: "1s" });
      return first ? "in time" : ["late", await step.waitFor("second", { signal: "paid" })];
    }),
  );
  const threads = await Promise.all([fleet.start(), fleet.start(), fleet.start()]);
  const [early, mended, late] = threads;
  for (const thread of threads) await waitsFor(thread, "signal");
  await fleet.stopWorkers();
  await early.signal("paid", { cents: 1 });
  for (const cents of [13, 1]) await mended.signal("paid", { cents });
  for (const thread of threads) await fleet.timersPassed(thread);
  await late.signal("paid", { cents: 2 });
  await fleet.add();
  await completes(early, "in time");
  await completes(late, ["late", { cents: 2 }]);
  await completes(mended, "in time");
});

test("a dropped signal does not put off the deadline", async () => {
  const fleet = await stage(waiting({ schema, timeout: "400ms" }));
  const thread = await fleet.start();
  await thread.signal("paid", { cents: 13 });
  await completes(thread, "nothing");
  const deadlines = (await fleet.events(thread.id)).flatMap(({ wakeAt }) => wakeAt ?? []);
  expect(new Set(deadlines).size).toBe(1);
});

test("a paused thread keeps a signal, and one that has ended refuses it", async () => {
  const fleet = await stage(waiting());
  const [paused, cancelled] = [await fleet.start(), await fleet.start()];
  await waitsFor(paused, "signal");
  await paused.pause();
  expect(await paused.signal("paid", 1)).toMatchObject({ status: "paused" });
  await paused.resume();
  await completes(paused, 1);
  await cancelled.cancel();
  const statusOf = async (id) =>
    (await fleet.api("POST", `/v1/threads/${id}/signals`, { name: "paid" })).status;
  expect(await Promise.all([paused.id, cancelled.id, "nobody"].map(statusOf))).toEqual([409, 409, 404]);
});

const clerk = (timeout) => {
  const wait = defineWait({ name: "await_bank", description: "Wait", signal: "paid", schema, timeout });
  return shop({ tools: [wait], model: scriptedModel([{ tool: "await_bank" }, report]) }).agent;
};

test("an agent is given the first signal that fits its wait", async () => {
  const thread = await (await stage(clerk("3d"))).start();
  await reaches(thread, { waitingFor: ["signal"], signals: ["paid"] });
  for (const cents of [13, 5]) await thread.signal("paid", { cents });
  await completes(thread, '{"cents":5}');
});

test("an agent is told when no signal came in time", async () => {
  await completes(await (await stage(clerk("50ms"))).start(), expect.stringMatching(/signal|time/i));
});
