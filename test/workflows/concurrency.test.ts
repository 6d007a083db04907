import { expect, test } from "vitest";
import { z } from "zod";
import { gate } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";
import { approve, completes, flow, range, reaches, stage, toolbox, waitsFor } from "./scene.ts";

const spread = { workers: 2, store: { partitions: 4 } };

test.each([1, 3])("40 threads keep their order and a limit of %i for each key", async (limit) => {
  const entered = { a: [], b: [] };
  const inside = { a: new Map(), b: new Map() };
  let most = 0;
  const parameters = z.object({ vendor: z.string(), index: z.int() });
  const work = toolbox().tool("work", {
    parameters,
    async execute({ vendor, index }) {
      const held = gate();
      entered[vendor].push(index);
      most = Math.max(most, inside[vendor].set(index, held).size);
      await held.opened;
      inside[vendor].delete(index);
    },
  });
  const concurrency = { key: ({ input }) => input.vendor, limit };
  const fleet = await stage(
    flow([work], (input, step) => step.tool("work", work, input), { input: parameters, concurrency }),
    spread,
  );
  for (const index of range(20))
    await Promise.all(["a", "b"].map((vendor) => fleet.start({ vendor, index })));
  for (const index of range(20)) {
    for (const vendor of ["a", "b"]) {
      const expected = range(Math.min(20, index + limit));
      await expect.poll(() => entered[vendor], { interval: 2 }).toHaveLength(expected.length);
      expect(entered[vendor].toSorted((a, b) => a - b)).toEqual(expected);
      inside[vendor].get(index).open();
    }
  }
  await expect.poll(() => fleet.all("/v1/threads?status=completed")).toHaveLength(40);
  expect(most).toBe(limit);
});

/** Three threads under a limit of one, of which the first holds the place until it gets the signal "end". */
async function line(run = async () => {}, tools = []) {
  const body = async (_, step) => {
    await run(step);
    if ((await step.waitFor("end", { signal: "end" })) === "throw") throw new Error("Broken");
    return "done";
  };
  const fleet = await stage(flow(tools, body, { concurrency: { limit: 1 } }), spread);
  const threads = [await fleet.start(), await fleet.start(), await fleet.start()];
  await waitsFor(threads[0], "signal");
  for (const thread of threads.slice(1)) await waitsFor(thread, "place");
  return { fleet, threads, body };
}

test.each([
  ["completes", (thread) => thread.signal("end")],
  ["fails", (thread) => thread.signal("end", "throw")],
  ["is cancelled", (thread) => thread.cancel()],
])("the place goes to the next in line when its holder %s", async (_, end) => {
  const [first, second, third] = (await line()).threads;
  await end(first);
  await waitsFor(second, "signal");
  await waitsFor(third, "place");
});

test("the place is freed when its holder is cancelled and deleted while no worker runs", async () => {
  const { fleet, threads } = await line();
  await fleet.stopWorkers();
  await threads[0].cancel();
  await threads[0].delete();
  await fleet.add();
  await waitsFor(threads[1], "signal");
});

test("a thread that is cancelled and deleted in the line does not hold up those behind it", async () => {
  const [first, second, third] = (await line()).threads;
  await second.cancel();
  await second.delete();
  await first.signal("end");
  await waitsFor(third, "signal");
});

test("a paused holder keeps its place, and a resumed thread lines up by its original time", async () => {
  const { ran, tool } = toolbox();
  const pay = tool("pay", { approval: true, execute: () => Promise.reject(new Error("Away")) });
  const code = flow([pay], (_, step) => step.tool("pay", pay, {}), { concurrency: { limit: 1 } });
  const fleet = await stage(code, spread);
  const [first, second, third] = [await fleet.start(), await fleet.start(), await fleet.start()];
  await fleet.reply(first, "", approve);
  await waitsFor(second, "person");
  await second.pause();
  await first.resume();
  await waitsFor(first, "place");
  await second.cancel();
  await waitsFor(first, "person");
  await waitsFor(third, "place");
  expect(ran).toEqual(["pay"]);
});

test("a cancelled thread keeps its place until its undo steps have ended", async () => {
  const unbook = toolbox().tool("unbook", { approval: true });
  const { fleet, threads } = await line(async (step) => step.undo("unbook", unbook, {}), [unbook]);
  await threads[0].cancel();
  await fleet.asked(threads[0]);
  await waitsFor(threads[1], "place");
  await fleet.reply(threads[0], "", approve);
  await waitsFor(threads[1], "signal");
});

test("a deploy that removes the limit lets the line go on", async () => {
  const { fleet, threads, body } = await line();
  await fleet.deploy(flow([], body));
  await threads[0].signal("end");
  for (const thread of threads.slice(1)) await waitsFor(thread, "signal");
});

test("children of one parent take turns", async () => {
  const child = flow([], async (text) => text, { name: "child", concurrency: { limit: 1 } });
  const names = range(6).map(String);
  const fleet = await stage(
    flow([child], (_, step) => Promise.all(names.map((name) => step.agent(name, child, name)))),
    spread,
  );
  await completes(await fleet.start(), names);
});

test("an agent is limited by a key from its metadata, and a thread without that key fails", async () => {
  const fleet = await stage(
    shop({ concurrency: { key: ({ metadata }) => metadata.customer, limit: 1 } }).agent,
    spread,
  );
  await reaches(await fleet.start(), { status: "failed", error: { code: "bad_concurrency_key" } });
  const start = (customer) => fleet.start("go", { metadata: { customer } });
  const [first, second, other] = [await start(1), await start(1), await start(2)];
  await waitsFor(other, "person");
  await waitsFor(second, "place");
  await fleet.reply(first, "", approve);
  await waitsFor(second, "person");
});
