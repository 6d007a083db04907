import { createGoogleGenerativeAI } from "@ai-sdk/google";
import { aiSdkModel, openaiModel } from "holdpoint";
import { describe, expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { nativeModels, provider } from "../support/native-models.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

const thinking = { providerOptions: { anthropic: { thinking: { type: "enabled", budgetTokens: 2_000 } } } };
const models = { ...nativeModels, openai: (baseURL) => openaiModel({ model: "gpt", baseURL, apiKey: "k" }) };
const signaturesIn = (request) => JSON.stringify(request).match(/(?<=ignature":")[\w+/]{43}=/g) ?? [];

describe.each(Object.keys(nativeModels))("a thread on %s", (name) => {
  test.each([
    { decision: "approve" },
    { decision: "reject" },
    { decision: "approve", args: { orderId: "A-1", cents: 1 } },
  ])("sends its signed reasoning back after %j and a restart", async (answer) => {
    const server = await provider(
      { reasoning: "Think.\n", calls: [lookUpCall, refundCall] },
      { text: "Done" },
    );
    const fleet = await startFleet(shop({ model: aiSdkModel(models[name](server.url), thinking) }).config);
    const thread = await fleet.client.start("support", "Refund A-1");
    const request = await fleet.pending(thread.id);
    await fleet.workers[0].stop();
    await fleet.answer(request.id, answer);
    await fleet.addWorker();
    expect(await thread.result()).toBe("Done");
    expect([server.rejections, signaturesIn(server.requests[1]).length]).toEqual([[], 1]);
  });

  test("keeps the signatures of the steps that a summary leaves, and pays for the summary", async () => {
    let steps = 0;
    const usage = { inputTokens: 100, outputTokens: 10, cachedTokens: 50 };
    const server = await provider(({ tools }) => {
      if (tools.length === 0) return { text: "So far.", usage };
      const calls = [{ tool: "look_up", args: { orderId: `A-${++steps}` } }];
      return steps > 20 ? { text: "Done", usage } : { reasoning: `Step ${steps}`, calls, usage };
    });
    const model = aiSdkModel(models[name](server.url), { ...thinking, name: "m" });
    const { config } = shop({
      model,
      maxSteps: 50,
      context: { maxTokens: 2_500 },
      lookUp: { execute: () => "x".repeat(500) },
    });
    const fleet = await startFleet({
      ...config,
      models: { m: { price: { input: 2, cachedInput: 1, output: 5 } } },
    });
    const thread = await fleet.client.start("support", "Go");
    expect(await thread.result()).toBe("Done");
    const summary = server.requests.findIndex(({ tools }) => !tools);
    expect([summary > 0, server.rejections]).toEqual([true, []]);
    expect(signaturesIn(server.requests[summary + 1])).not.toEqual([]);
    expect((await thread.get()).usage.costUsd).toBeCloseTo((server.requests.length * 200) / 1e6, 9);
  });
});

const providers = ["openai", "anthropic v3", "google v3"];
test.each(providers.flatMap((from) => providers.flatMap((to) => (from === to ? [] : [[from, to]]))))(
  "a waiting thread goes from %s to %s",
  async (from, to) => {
    const server = await provider(
      { reasoning: "Hm", calls: [lookUpCall, refundCall] },
      { reasoning: "So", calls: [lookUpCall] },
      ({ messages }) => ({
        text: String(JSON.stringify(messages).includes("refunded 4900")),
      }),
    );
    const shopOn = (name) => {
      const model = models[name](server.url);
      return shop({ model: name === "openai" ? model : aiSdkModel(model, thinking) });
    };
    const fleet = await startFleet(shopOn(from).config);
    const thread = await fleet.client.start("support", "Refund A-1");
    const request = await fleet.pending(thread.id);
    await fleet.workers[0].stop();
    await fleet.addWorker(shopOn(to).config);
    await fleet.answer(request.id, { decision: "approve" });
    expect(await thread.result()).toBe("true");
    // Claude, when it must think, refuses another model's step once, and is then told of it in words.
    expect(server.rejections).toEqual(
      to.startsWith("anthropic") ? [expect.stringContaining("Expected `thinking`")] : [],
    );
  },
);

test.each(["anthropic v2", "anthropic v3", "anthropic v4"])(
  "on %s the cache is on, each request begins with the one before, and writing to it is paid for",
  async (name) => {
    const usage = { inputTokens: 1_000, outputTokens: 0, cacheWriteTokens: 1_000 };
    const server = await provider(
      { reasoning: "Hm", calls: [lookUpCall] },
      { calls: [refundCall] },
      { text: "Done" },
      { text: "Bye", usage },
    );
    const { config } = shop({ model: models[name](server.url) });
    const fleet = await startFleet({
      ...config,
      models: { "claude-sonnet-4-6": { price: { input: 4, output: 0 } } },
    });
    const thread = await fleet.client.start("support", "Refund A-1");
    await fleet.answer((await fleet.pending(thread.id)).id, {
      decision: "approve",
      args: { orderId: "A-1", cents: 1 },
    });
    await thread.result();
    await thread.message("Thanks");
    expect(await thread.result()).toBe("Bye");

    expect(server.requests).toHaveLength(4);
    for (const [index, { messages, ...rest }] of server.requests.entries()) {
      const { messages: earlier, ...before } = server.requests[Math.max(index - 1, 0)];
      expect(JSON.stringify([rest, messages.slice(0, earlier.length)])).toBe(
        JSON.stringify([before, earlier]),
      );
      expect([rest.cache_control, rest.system[0].cache_control]).toEqual([
        { type: "ephemeral" },
        { type: "ephemeral" },
      ]);
    }
    expect((await thread.get()).usage).toMatchObject({
      cacheWriteTokens: 1_000,
      costUsd: expect.closeTo((30 * 4 + 1_000 * 5) / 1e6, 9),
    });
  },
);

test.each([
  { status: 529, error: "Overloaded" },
  { status: 429, error: "Over the limit", headers: { "retry-after": "600" } },
])("after HTTP $status the next model of a list answers, and the step says which", async (failure) => {
  const [down, up] = [await provider(failure), await provider({ text: "Done" })];
  const fleet = await startFleet(
    shop({ model: [models["anthropic v3"](down.url), models["google v3"](up.url)] }).config,
  );
  const thread = await fleet.client.start("support", "Go");
  expect(await thread.result()).toBe("Done");
  expect((await fleet.events(thread.id)).findLast(({ type }) => type === "step_decided")).toMatchObject({
    model: "gemini-3.5-flash",
    provider: "google",
  });
});

test("a memory takes an embedding model of the AI SDK as it is", async () => {
  const values = [1, 2];
  const fetch = async (_url, { body }) =>
    Response.json({ embedding: { values }, embeddings: JSON.parse(body).requests?.map(() => ({ values })) });
  const embedder = createGoogleGenerativeAI({ apiKey: "k", fetch }).embedding("gemini-embedding-001");
  const script = [
    { tool: "remember", args: { text: "Ana likes tea" } },
    { tool: "recall", args: { query: "Ana" } },
    report,
  ];
  const fleet = await startFleet(shop({ script, memory: { scope: "agent", embedder } }).config);
  expect(await (await fleet.client.start("support", "Go")).result()).toContain("Ana likes tea");
});
