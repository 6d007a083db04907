import { ModelError } from "@holdpoint/models";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, report, shop } from "../support/shop.ts";

async function start(options, settings = {}) {
  const { config, ...rest } = shop(options);
  const fleet = await startFleet({ ...config, ...settings });
  return { fleet, thread: await fleet.client.start("support", "Go"), ...rest };
}

const usage = { inputTokens: 1_000, cachedTokens: 500, outputTokens: 100 };
const endless = ({ messages }) => ({
  calls: [{ tool: "look_up", args: { orderId: `A-${messages.length}` } }],
  usage,
});
const price = { input: 2, cachedInput: 1, output: 10 };

test.each([
  ["steps", 25, { script: endless }],
  ["tokens", 2, { script: endless, budget: { tokens: 2_000 } }],
  ["cost", 3, { script: endless, budget: { costUsd: 0.007 } }],
  ["repeats", 5, { script: () => lookUpCall }],
  ["errors", 8, { script: endless, lookUp: { execute: () => Promise.reject("Down") } }],
])(
  "at its limit of %s a thread asks, gets as much again on a yes, and is cancelled on a no",
  async (limit, steps, options) => {
    const { fleet, thread, model } = await start(options, { models: { scripted: { price } } });
    for (const [round, decision] of [
      [1, "approve"],
      [2, "reject"],
    ]) {
      expect(await fleet.until(thread.id, "paused")).toMatchObject({
        steps: steps * round,
        pause: { reason: limit },
      });
      await fleet.answer((await fleet.pending(thread.id)).id, { decision });
    }
    await fleet.until(thread.id, "cancelled");
    expect(model.requests).toHaveLength(steps * 2);
    expect((await fleet.events(thread.id)).filter(({ type }) => type === "limit_reached")).toMatchObject([
      { limit },
      { limit },
    ]);
  },
);

test("a cost budget without a price stops the worker at its start", async () => {
  await expect(start({ budget: { costUsd: 1 } })).rejects.toThrow('models["scripted"].price');
});

test("absurd usage neither refills a budget nor spoils the record", async () => {
  const script = [-1e308, 1e308].map((tokens) => ({
    calls: [lookUpCall],
    usage: { inputTokens: tokens, outputTokens: tokens },
  }));
  const { fleet, thread } = await start(
    { script, budget: { tokens: 10 } },
    { models: { scripted: { price, inFlight: 1 } } },
  );
  expect(await fleet.until(thread.id, "paused")).toMatchObject({ steps: 2, pause: { reason: "tokens" } });
});

test("the cap on output reaches the model, and nothing of a reply that it cuts short runs", async () => {
  const { fleet, thread, model, ran } = await start({
    maxOutputTokens: 7,
    script: [{ calls: [lookUpCall], finish: "truncated", usage }],
  });
  expect(await fleet.until(thread.id, "failed")).toMatchObject({ error: { code: "truncated" }, usage });
  expect([model.requests.map(({ maxOutputTokens }) => maxOutputTokens), ran]).toEqual([[7], []]);
});

test.each([
  ["is down", new ModelError("transient", "500"), 6],
  ["is gone", new ModelError("permanent", "404"), 2],
  ["asks for a long wait", new ModelError("rate_limited", "429", { retryAfterMs: 600_000 }), 1],
])("a fallback takes the steps while the model %s", async (_what, error, tries) => {
  const fallbackModels = [scriptedModel([lookUpCall, report], "spare")];
  const { fleet, thread, model } = await start({ script: () => Promise.reject(error), fallbackModels });
  expect(await thread.result()).toBe("order A-1");
  expect(model.requests).toHaveLength(tries);
  expect((await fleet.events(thread.id)).filter(({ type }) => type === "step_decided")).toMatchObject([
    { model: "spare" },
    { model: "spare" },
  ]);
});

test("a refusal is an answer, and is not put to the fallback", async () => {
  const spare = scriptedModel(["Yes"], "spare");
  const { fleet, thread } = await start({
    script: [{ text: "No", finish: "refused" }],
    fallbackModels: [spare],
  });
  expect([(await fleet.until(thread.id, "failed")).error.code, spare.requests]).toEqual(["refused", []]);
});
