import { ModelError } from "@holdpoint/models";
import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

const agent = (name, script, options = {}) =>
  defineAgent({ name, model: scriptedModel(script), instructions: "", ...options });
const hand = (tool, input = "Do it") => ({ tool, args: { input } });
const usage = { inputTokens: 40, outputTokens: 10 };

test("a child waits for approval, all workers restart, and both finish with the tool run once", async () => {
  const { agent: support, ran } = shop();
  const fleet = await startFleet({
    agents: [agent("boss", [hand("support"), report], { tools: [support] })],
  });
  const thread = await fleet.client.start("boss", "Refund");
  expect(await thread.wait()).toMatchObject({ status: "waiting", waitingFor: ["child"] });
  const [request] = await thread.requests();
  await fleet.workers[0].stop();
  await fleet.answer(request.id, { decision: "approve" });
  await fleet.addWorker();

  expect([await thread.result(), ran]).toMatchObject(["refunded 4900", [refundCall]]);
  expect(await fleet.all(`/v1/threads?parentId=${thread.id}`)).toMatchObject([
    { id: request.threadId, status: "completed" },
  ]);
  await thread.delete();
  expect(await fleet.recordKeys()).toEqual([]);
});

test("30 children fan out over two workers, and a failed one is a result like the others", async () => {
  const echo = agent("echo", ({ messages: [{ text }] }) =>
    text === "7" ? Promise.reject(new ModelError("permanent", "Unlucky")) : { text, usage },
  );
  const inputs = Array.from({ length: 30 }, (_, n) => String(n));
  const boss = agent("boss", [inputs.map((input) => hand("echo", input)), report], { tools: [echo] });
  const fleet = await startFleet({ agents: [boss] }, { workers: 2 });
  const thread = await fleet.client.start("boss", "Count");
  expect((await thread.result()).split(" | ")).toEqual(inputs.with(7, "Error: echo failed: Unlucky"));
  expect((await thread.get()).usage.inputTokens).toBe(29 * 40);
});

test("a cancel reaches grandchildren, aborts their model and withdraws their requests", async () => {
  const thinker = agent("thinker", () => new Promise(() => {}));
  const middle = agent("middle", [[hand("support"), hand("thinker")]], { tools: [shop().agent, thinker] });
  const fleet = await startFleet({ agents: [agent("boss", [hand("middle")], { tools: [middle] })] });
  const thread = await fleet.client.start("boss", "Go");
  await fleet.pending(thread.id);
  await expect.poll(() => thinker.model.requests).toHaveLength(1);
  await thread.cancel();

  expect((await fleet.all("/v1/threads")).map(({ status }) => status)).toEqual(Array(4).fill("cancelled"));
  expect(await fleet.all("/v1/requests")).toMatchObject([{ status: "withdrawn" }]);
  await expect.poll(() => thinker.model.requests[0].signal.aborted).toBe(true);
});

test("a child gets its share of the parent's budget, and asks on the parent when that is spent", async () => {
  const { agent: support } = shop({
    script: ({ messages }) => ({
      calls: [{ tool: "look_up", args: { orderId: `${messages.length}` } }],
      usage,
    }),
  });
  const boss = agent("boss", [{ calls: [hand("support")], usage }, report], {
    tools: [support],
    budget: { tokens: 150 },
  });
  const fleet = await startFleet({ agents: [boss] });
  const thread = await fleet.client.start("boss", "Go");
  expect((await fleet.pending(thread.id)).message).toMatch(
    /support has paused. It has used 100 tokens of a budget of 100/,
  );
});

test("children nest five deep and no deeper", async () => {
  let top = agent("level7", ["Too deep"]);
  for (let level = 6; level >= 0; level--)
    top = agent(`level${level}`, [hand(top.name), report], { tools: [top] });
  const fleet = await startFleet({ agents: [top] });
  expect(await (await fleet.client.start("level0", "Go")).result()).toMatch(/nested 5 deep/);
  expect(await fleet.all("/v1/threads")).toHaveLength(6);
});

test("a sleep holds no worker, and outlasts the one that began it", async () => {
  const fleet = await startFleet({
    agents: [agent("napper", [{ tool: "sleep", args: { duration: "1s" } }, report], { sleep: true })],
  });
  const thread = await fleet.client.start("napper", "Nap");
  await expect.poll(async () => (await thread.get()).steps).toBeGreaterThan(0);
  await fleet.workers[0].stop();
  await fleet.addWorker();
  expect(await thread.result()).toBe("The time has passed.");
  const [began, ended] = (await fleet.events(thread.id)).filter(({ callId }) => callId);
  expect(ended.at - began.at).toBeGreaterThanOrEqual(1000);
});
