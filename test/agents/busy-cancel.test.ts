import { setTimeout as sleep } from "node:timers/promises";
import { defineTool, defineWorkflow } from "@holdpoint/sdk";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { FamilyHold } from "../../packages/store/src/commit/family-hold.ts";
import { Records } from "../../packages/store/src/commit/records.ts";
import { startFleet } from "../support/fleet.ts";

/** `widths` says how many children each level has. The leaves run tools for ever. A signal makes the top return. */
async function busyFamily(widths: number[], { undoes = false } = {}) {
  const started: string[] = [];
  const undone: string[] = [];
  const toolOf = (name: string, list: string[]) =>
    defineTool({
      name,
      description: name,
      parameters: z.object({}),
      execute: (_, { threadId }) => sleep(10, list.push(threadId)),
    });
  const [work, undo] = [toolOf("work", started), toolOf("undo", undone)];
  let top = defineWorkflow({
    name: "leaf",
    tools: [work, undo],
    async run(_, step) {
      if (undoes) step.undo("undo", undo, {});
      for (let round = 0; ; round++) await step.tool(`work ${round}`, work, {});
    },
  });
  for (const [level, width] of [...widths.entries()].reverse()) {
    const below = top;
    top = defineWorkflow({
      name: `level-${level}`,
      tools: [below],
      async run(_, step) {
        const children = Array.from({ length: width }, (_, index) =>
          step.agent(`child ${index}`, below, "Go"),
        );
        await Promise.race([Promise.allSettled(children), step.waitFor("return", { signal: "return" })]);
        return "Done";
      },
    });
  }
  const fleet = await startFleet({ agents: [top] }, { workers: 2 });
  const root = await fleet.client.start(top.name, "Go");
  await expect.poll(() => new Set(started).size).toBe(widths.reduce((product, width) => product * width));

  /** The outcome of each commit that has tried to cancel a thread, from now on. */
  const tries: string[] = [];
  const commit = Records.prototype.commit;
  const spy = vi.spyOn(Records.prototype, "commit").mockImplementation(async function (writes, id) {
    const outcome = await commit.call(this, writes, id);
    const events = writes.flatMap(({ change }) => change?.events ?? []);
    if (events.some(({ type }) => type === "thread_cancelled")) tries.push(outcome);
    return outcome;
  });
  onTestFinished(() => spy.mockRestore());

  const below = (id: string) => started.filter((threadId) => threadId.startsWith(`${id}~`));
  /** Waits until every descendant is cancelled and released, and checks that none logged work after its cancel. */
  async function expectStopped(id: string) {
    const threads = (await fleet.all("/v1/threads")).filter((thread) => thread.id.startsWith(`${id}~`));
    for (const thread of threads) {
      await expect.poll(() => fleet.store.threads.head(thread.id)).toMatchObject({ isOver: true });
      const types = (await fleet.store.threads.events(thread.id)).map(({ type }) => type);
      expect(types).toContain("thread_cancelled");
      const later = types.slice(types.indexOf("thread_cancelled"));
      const undoSteps = undone.filter((threadId) => threadId === thread.id);
      expect(later.filter((type) => type === "call_started")).toHaveLength(undoSteps.length);
    }
  }
  const holder = () => fleet.store.redis.hget(fleet.store.keys.record(`thread:${root.id}`), "familyHolder");
  return { fleet, root, started, undone, tries, below, expectStopped, holder };
}

test.each([
  ["wide", [4, 15]],
  ["deep", [2, 2, 2, 2, 2]],
])("a %s family is cancelled in one try, and no tool starts afterwards", async (_, widths) => {
  const { root, started, tries, expectStopped, holder } = await busyFamily(widths);
  await root.cancel();
  const before = started.length;
  expect([tries, await holder()]).toEqual([["committed"], null]);
  await expectStopped(root.id);
  expect(started).toHaveLength(before);
});

test("cancelling a middle thread stops its descendants, and the rest go on", async () => {
  const { fleet, root, tries, below, expectStopped } = await busyFamily([2, 15]);
  const [middle, other] = await fleet.all(`/v1/threads?parentId=${root.id}`);
  await fleet.client.thread(middle.id).cancel();
  const [stopped, going] = [below(middle.id).length, below(other.id).length];
  expect(tries).toEqual(["committed"]);
  await expectStopped(middle.id);
  await expect.poll(() => below(other.id).length).toBeGreaterThan(going + 15);
  expect(below(middle.id)).toHaveLength(stopped);
});

test("a workflow that returns cancels the busy children that it leaves behind, in two tries at most", async () => {
  const { fleet, root, tries, expectStopped, holder } = await busyFamily([3, 15]);
  await fleet.api("POST", `/v1/threads/${root.id}/signals`, { name: "return" });
  await fleet.until(root.id, "completed");
  await expectStopped(root.id);
  expect(tries.length).toBeLessThanOrEqual(2);
  expect(await holder()).toBeNull();
});

test("only undo steps start after a cancel", async () => {
  const { root, started, undone, expectStopped } = await busyFamily([2, 5], { undoes: true });
  await root.cancel();
  const before = started.length;
  await expectStopped(root.id);
  expect([started.length, undone.length]).toEqual([before, 10]);
});

test("the hold of a server that died expires, and a signal that waited for it is not lost", async () => {
  const { fleet, root, started, holder } = await busyFamily([2, 2]);
  await new FamilyHold(fleet.store.records, root.id).take();
  expect((await fleet.api("POST", `/v1/threads/${root.id}/signals`, { name: "other" })).status).toBe(200);
  expect(await holder()).toBeNull();
  const before = started.length;
  await expect.poll(() => started.length).toBeGreaterThan(before + 4);
});

test("a cancel takes over the hold of a server that died", async () => {
  const { fleet, root, tries, expectStopped, holder } = await busyFamily([2, 2]);
  await new FamilyHold(fleet.store.records, root.id).take();
  await root.cancel();
  expect([tries, await holder()]).toEqual([["committed"], null]);
  await expectStopped(root.id);
});

test("a cancel that changes nothing leaves no hold", async () => {
  const { fleet, root, holder } = await busyFamily([2]);
  const check = () => Promise.reject(new Error("Refused"));
  const cancel = fleet.store.threads.apply(root.id, { type: "thread_cancelled", at: Date.now() }, { check });
  await expect(cancel).rejects.toThrow("Refused");
  expect(await holder()).toBeNull();
});

test("a cancel that outlasts its hold renews it", async () => {
  const { fleet, root, tries } = await busyFamily([2, 2]);
  const { redis, keys, threads } = fleet.store;
  const heldUntil = async () => Number(await redis.hget(keys.record(`thread:${root.id}`), "familyHold"));
  const check = async () => expect.poll(heldUntil).toBeGreaterThan(await heldUntil());
  await threads.apply(root.id, { type: "thread_cancelled", at: Date.now() }, { check });
  expect([tries, await heldUntil()]).toEqual([["committed"], 0]);
});
