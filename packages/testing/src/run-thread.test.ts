import { ModelError } from "@holdpoint/models";
import { defineAgent, defineWorkflow } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { z } from "zod";
import { lookUpCall, refundCall, report, shop } from "../../../test/support/shop.ts";
import { inProcessMemory, runThread } from "./index.ts";

const agent = (name, options) => defineAgent({ name, model: "unreachable", instructions: "", ...options });

test("a request that nobody answers leaves the thread waiting, and can be answered afterwards", async () => {
  const { agent, ran } = shop({ script: [[lookUpCall, refundCall], report] });
  const thread = await runThread(agent, "Refund A-1");
  expect(thread).toMatchObject({
    status: "waiting",
    calls: [{ status: "succeeded" }, { status: "pending" }],
    requests: [{ call: refundCall }],
  });
  const args = { orderId: "A-1", cents: 100 };
  await expect(thread.answer({ decision: "approve", args: { cents: "all" } })).rejects.toThrow("do not fit");
  await thread.answer({ decision: "approve", args });
  expect(thread.status).toBe("completed");
  expect(thread.calls[1]).toMatchObject({ args, result: "refunded 100" });
  expect(ran).toHaveLength(2);
  await expect(thread.answer("approve")).rejects.toThrow("No request is pending");
});

test("a swapped tool keeps its approval, and the real one never runs", async () => {
  const { agent, ran } = shop();
  const tools = { refund: () => "fake" };
  expect((await runThread(agent, "Go", { tools, answers: ["approve"] })).output).toBe("fake");
  expect((await runThread(agent, "Go", { tools, answers: ["reject"] })).calls[0].status).toBe("rejected");
  expect(ran).toEqual([]);
});

test("rules hold: who may answer, quorum, escalation and timeout", async () => {
  const approval = { from: ["group:money"], quorum: 2, timeout: 1, escalate: [{ after: "1h", to: ["cy"] }] };
  const config = { humans: [{ id: "ana", name: "Ana", groups: ["money"] }] };
  const run = (...answers) => runThread(shop({ refund: { approval } }).agent, "Go", { answers, config });
  const by = (by) => ({ decision: "approve", by });
  expect((await run(by("ana"), by("ana"))).status).toBe("waiting");
  await expect(run(by("cy"))).rejects.toThrow("not among those");
  expect((await run(by("ana"), "escalate", by("cy"))).output).toBe("refunded 4900");
  expect((await run("approve", "approve")).output).toBe("refunded 4900");
  expect((await run("timeout")).calls[0].status).toBe("expired");
  await expect(runThread(shop().agent, "Go", { answers: ["timeout"] })).rejects.toThrow("no timeout");
});

test("a workflow's children get their own models, and sleeps and backoffs take no time", async () => {
  const { agent: support } = shop();
  const flaky = agent("flaky", { output: z.int() });
  const flow = defineWorkflow({
    name: "flow",
    tools: [support, flaky],
    async run(input, step) {
      await step.sleep("nap", "4w");
      return Promise.all([step.agent("a", support, input), step.agent("b", flaky, input)]);
    },
  });
  let tries = 0;
  const busy = new ModelError("rate_limited", "Busy", { retryAfterMs: 3_600_000 });
  const thread = await runThread(flow, "Go", {
    models: { flaky: () => (++tries < 5 ? Promise.reject(busy) : { output: tries }) },
    answers: ({ call }) => (call.args.cents < 5000 ? "approve" : undefined),
  });
  expect(thread.output).toEqual(["refunded 4900", 5]);
  expect(thread.calls.map(({ tool }) => tool)).toEqual(["step.sleep", "support", "refund", "flaky"]);
});

test("a cancel reaches a waiting child, and a message continues the thread", async () => {
  const boss = agent("boss", { tools: [shop().agent] });
  const thread = await runThread(boss, "Go", {
    model: [{ tool: "support", args: { input: "Go" } }, "Hello"],
  });
  expect(await thread.cancel()).toMatchObject({
    children: [{ status: "cancelled" }],
    requests: [{ status: "withdrawn" }],
  });
  expect((await thread.message("Hi")).output).toBe("Hello");
});

test("a tool that times out leaves a doubt", async () => {
  const { agent } = shop({ refund: { approval: false, timeout: 1, execute: () => new Promise(() => {}) } });
  const thread = await runThread(agent, "Go", { answers: [{ decision: "done", result: "paid" }] });
  expect(thread).toMatchObject({ output: "paid", requests: [{ kind: "doubt" }] });
});

test("memory never reaches the agent's own store, and can be shared between threads", async () => {
  const real = inProcessMemory();
  const learner = agent("learner", { memory: { scope: "agent", store: real, recall: 1 } });
  const memory = inProcessMemory();
  const facts = ["Milk is white", "Tea is green"].map((text) => ({ tool: "remember", args: { text } }));
  await runThread(learner, "Learn", { memory, model: [facts, "Done"] });
  expect((await runThread(learner, "Which tea?", { memory, model: report })).output).toMatch(
    '["Tea is green"]',
  );
  expect(await real.recall("agent:learner", "tea", { limit: 1 })).toEqual([]);
});

test("a recall that keeps failing runs out of patience without waiting", async () => {
  const memory = { ...inProcessMemory(), recall: () => Promise.reject(new Error("Down")) };
  const thread = await runThread(agent("a", { memory: { scope: "agent", recall: true } }), "Hi", { memory });
  expect(thread.error).toEqual({ code: "memory", message: "Recall failed: Down" });
});

test("an input is checked as the server checks it: by its JSON Schema alone", async () => {
  const strict = agent("a", { input: z.object({ n: z.int().refine((n) => n % 2 === 0) }) });
  await expect(runThread(strict, { n: 2, typo: 1 }, { model: ["Hi"] })).rejects.toThrow("typo");
  expect((await runThread(strict, { n: 1 }, { model: ["Hi"] })).output).toBe("Hi");
});

test.each([
  [{ tools: { refnud: () => 1 } }, '"refnud", which is not one of: look_up, refund'],
  [{ models: { suport: ["Hi"] } }, '"suport", which is not one of: support'],
  [{ tool: {} }, 'Unrecognized key: "tool"'],
  [{ answers: ["yes"] }, 'Expected "approve"'],
  [{ answers: [{ text: "yes" }] }, "This approval takes a decision"],
  [{ model: () => refundCall, answers: () => "approve" }, "still asking after 500 answers"],
])("a mistake in the test is named: %#", async (options, said) => {
  await expect(runThread(shop().agent, "Go", options)).rejects.toThrow(said);
});
