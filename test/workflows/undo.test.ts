import { once } from "node:events";
import { expect, test } from "vitest";
import { gate } from "../support/fleet.ts";
import { approve, completes, flow, range, reaches, reject, stage, toolbox, waitsFor } from "./scene.ts";

const undone = ["book a", "book b", "unbook b", "unbook a"];
const cancelled = { status: "cancelled" };

/** A workflow that books two seats and waits. The signal "then" makes it roll back, throw or return. */
function trip({ book: booking = {}, unbook: unbooking = {}, name = "flow" } = {}) {
  const { ran, tool } = toolbox();
  const [book, unbook] = [tool("book", booking), tool("unbook", unbooking)];
  const run = async (_, step) => {
    for (const seat of ["a", "b"]) {
      const what = await step.tool(`book ${seat}`, book, { what: seat });
      step.undo(`unbook ${seat}`, unbook, { what });
    }
    const then = await step.waitFor("then", { signal: "then" });
    if (then === "throw") throw new Error("No trip");
    if (then !== "roll back") return "booked";
    return step.rollBack().then(
      () => "rolled back",
      (error) => `${error.step}: ${error.kind}`,
    );
  };
  return { ran, code: flow([book, unbook], run, { name }) };
}

async function booked(options) {
  const { ran, code } = trip(options);
  const fleet = await stage(code);
  const thread = await fleet.start();
  await waitsFor(thread, "signal");
  return { ran, fleet, thread };
}

test("a rollback runs the undo steps last first, and the code goes on", async () => {
  const { ran, thread } = await booked();
  await thread.signal("then", "roll back");
  await completes(thread, "rolled back");
  expect(ran).toEqual(undone);
});

test("a cancel while no worker runs is shown as a rollback, which a second cancel does not end", async () => {
  const { ran, fleet, thread } = await booked();
  await fleet.stopWorkers();
  await thread.cancel();
  expect(await thread.cancel()).toMatchObject({ rollback: "running" });
  await fleet.add();
  await reaches(thread, cancelled);
  expect(ran).toEqual(undone);
  await expect(thread.message("Go on")).rejects.toThrow();
  await expect(thread.fork()).rejects.toThrow();
});

test.each([
  ["failed", (thread) => thread.signal("then", "throw")],
  ["paused", (thread) => thread.pause()],
])("a %s thread is undone only when it is cancelled", async (status, stop) => {
  const { ran, thread } = await booked();
  await stop(thread);
  await reaches(thread, { status });
  expect(ran).toHaveLength(2);
  await thread.cancel();
  await reaches(thread, cancelled);
  expect(ran).toEqual(undone);
});

test("a cancel is undone although the signal that would end the thread has just come", async () => {
  const { ran, fleet, thread } = await booked();
  await fleet.stopWorkers();
  await thread.signal("then", "return");
  await thread.cancel();
  await fleet.add();
  await reaches(thread, cancelled);
  expect(ran).toEqual(undone);
});

test.each([
  ["a", ["book a", "unbook a"]],
  ["b", undone],
])("the booking of %s, which returns in spite of the cancel, is undone too", async (seat, expected) => {
  const execute = async ({ what }, { signal }) =>
    what === seat ? once(signal, "abort").then(() => what) : what;
  const { ran, code } = trip({ book: { execute } });
  const thread = await (await stage(code)).start();
  await expect.poll(() => ran).toContain(`book ${seat}`);
  await thread.cancel();
  await expect.poll(() => ran).toEqual(expected);
  await reaches(thread, cancelled);
});

test("a booking that returns only after the rollback has ended is undone too", async () => {
  const held = gate();
  const execute = async ({ what }) => (what === "b" ? held.opened.then(() => what) : what);
  const { ran, code } = trip({ book: { execute } });
  const thread = await (await stage(code)).start();
  await expect.poll(() => ran).toContain("book b");
  await thread.cancel();
  await reaches(thread, cancelled);
  held.open();
  await expect.poll(() => ran.toSorted()).toEqual(undone.toSorted());
  await reaches(thread, cancelled);
});

test("a cancel during a rollback neither cuts off nor repeats an undo step", async () => {
  const held = gate();
  const { ran, thread } = await booked({ unbook: { execute: () => held.opened } });
  await thread.signal("then", "roll back");
  await expect.poll(() => ran).toContain("unbook b");
  await thread.cancel();
  held.open();
  await reaches(thread, cancelled);
  expect(ran).toEqual(undone);
});

test("wherever a cancel lands, exactly what was booked is undone", async () => {
  const seats = new Map();
  const count = (by) => ({
    execute({ what }, { threadId }) {
      seats.set(threadId + what, (seats.get(threadId + what) ?? 0) + by);
      return what;
    },
  });
  const fleet = await stage(trip({ book: count(1), unbook: count(-1) }).code, { workers: 2 });
  for (const reads of range(24)) {
    const thread = await fleet.start();
    for (const _ of range(reads % 6)) await thread.get();
    await thread.cancel();
  }
  await expect.poll(() => fleet.all("/v1/threads?status=cancelled")).toHaveLength(24);
  await expect.poll(() => [...seats].filter(([, held]) => held !== 0)).toEqual([]);
  expect(seats.size).toBeGreaterThan(0);
});

test("an undo step needs its tool's approval, and the rest run after one is rejected", async () => {
  const { ran, fleet, thread } = await booked({ unbook: { approval: true } });
  await thread.signal("then", "roll back");
  await fleet.reply(thread, "", reject);
  await fleet.reply(thread, "", approve);
  await completes(thread, "unbook b: rejected");
  expect(ran).toEqual(["book a", "book b", "unbook a"]);
});

test.each([
  ["retry", ["unbook b", "unbook b", "unbook a"]],
  ["done", ["unbook b", "unbook a"]],
  ["failed", ["unbook b", "unbook a"]],
])("an undo step that throws is put to a person, who answers %s", async (decision, expected) => {
  let runs = 0;
  const execute = async () => (runs++ === 0 ? Promise.reject(new Error("Desk closed")) : "ok");
  const { ran, fleet, thread } = await booked({ unbook: { execute } });
  await thread.cancel();
  expect(await fleet.asked(thread, "Desk closed")).toMatchObject({ kind: "doubt" });
  await fleet.reply(thread, "Desk closed", { decision });
  await reaches(thread, cancelled);
  expect(ran.slice(2)).toEqual(expected);
});

test("an undo step that loses its worker is in doubt, and is not repeated unasked", async () => {
  const execute = ({ what }) => (what === "b" ? gate().opened : what);
  const { ran, fleet, thread } = await booked({ unbook: { execute } });
  await thread.cancel();
  await expect.poll(() => ran).toContain("unbook b");
  await fleet.deploy();
  await fleet.reply(thread, "cut off", { decision: "done" });
  await reaches(thread, cancelled);
  expect(ran).toEqual(undone);
});

test("a child runs its own undo steps when its parent is cancelled", async () => {
  const { ran, code } = trip({ name: "child" });
  const thread = await (await stage(flow([code], (_, step) => step.agent("trip", code, "go")))).start();
  await expect.poll(() => ran).toContain("book b");
  await thread.cancel();
  await expect.poll(() => ran).toEqual(undone);
  await reaches(thread, cancelled);
});

test("cancelling a fork does not undo what the original did", async () => {
  const { ran, thread } = await booked();
  const fork = await thread.fork();
  await waitsFor(fork, "signal");
  await fork.cancel();
  await reaches(fork, cancelled);
  expect(ran).toEqual(["book a", "book b"]);
});
