import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isPaired } from "@holdpoint/core";
import { ModelError, openaiModel } from "@holdpoint/models";
import { expect, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { startOpenAiServer } from "../support/openai-server.ts";
import { scratchDir } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

const lookUp = { execute: () => "x".repeat(500) };
const isSummary = ({ instructions }) => instructions.includes("Write the summary");

/** Looks up `count` orders, one a step, however much of the history it is shown. */
function busy(count, before = () => {}) {
  let taken = 0;
  return (request) => {
    if (isSummary(request)) return { text: `Looked up ${taken}.` };
    before(request);
    return ++taken > count
      ? { text: "Done" }
      : { calls: [{ tool: "look_up", args: { orderId: `A-${taken}` } }] };
  };
}

async function finished(options, task = {}) {
  const { config, model } = shop({ maxSteps: 100, lookUp, ...options });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "The task", task);
  await thread.wait();
  return { fleet, thread, model };
}

test.each(["messages", "xml", "json", (messages) => messages.slice(-2)])(
  "what was sent can be read back exactly, with render %s",
  async (render) => {
    const instructions = ({ metadata }) => `Serve ${metadata.customer}.`;
    const { thread, model } = await finished(
      { script: busy(12), instructions, context: { render, maxTokens: 1_000 } },
      { metadata: { customer: "c7" } },
    );
    const asked = model.requests.filter((request) => !isSummary(request));
    expect([asked.length, asked[0].instructions]).toEqual([13, "Serve c7."]);
    for (const [index, { instructions, messages, tools }] of asked.entries()) {
      expect(await thread.sent(index + 1)).toMatchObject(
        JSON.parse(JSON.stringify({ instructions, messages, tools })),
      );
    }
  },
);

test("the prompt's version changes with its file, and earlier steps keep theirs", async () => {
  const file = join(scratchDir(), "prompt.md");
  writeFileSync(file, "\ufeffBe brief.\r\n", "utf16le");
  const { fleet, thread } = await finished({ script: report, instructions: { file } });
  await fleet.workers[0].stop();
  writeFileSync(file, "Be kind.");
  await fleet.addWorker();
  await thread.message("Again");
  await thread.result();
  const [first, second] = [await thread.sent(1), await thread.sent(2)];
  expect([first.instructions, second.instructions, first.prompt === second.prompt]).toEqual([
    "Be brief.\n",
    "Be kind.",
    false,
  ]);
});

test("within a budget the provider accepts every history, and the prefix holds between summaries", async () => {
  const provider = await startOpenAiServer(busy(40));
  onTestFinished(() => provider.close());
  const model = openaiModel({ model: "gpt-test", baseURL: provider.url, apiKey: "k" });
  const { fleet, thread } = await finished({ model, context: { maxTokens: 2_000 } });
  expect([await thread.result(), provider.rejections]).toEqual(["Done", []]);

  const inputs = provider.requests
    .filter((body) => !isSummary(body))
    .map(({ input }) => JSON.stringify(input).slice(0, -1));
  const breaks = inputs.filter((input, index) => index > 0 && !input.startsWith(inputs[index - 1]));
  const summaries = (await fleet.events(thread.id)).filter(({ type }) => type === "history_summarised");
  expect(breaks).toHaveLength(summaries.length);
  expect(summaries.length).toBeGreaterThan(2);
  expect(summaries.length).toBeLessThan(10);
  expect(inputs.at(-1)).toMatch(/The task.*Looked up \d+/);
});

test("an overflow shrinks the history and tries again, and the next worker reads on from the summary", async () => {
  const work = busy(10, ({ messages }) => {
    if (JSON.stringify(messages).length > 3_000) throw new ModelError("overflow", "Too long");
  });
  const { fleet, thread, model } = await finished({ script: work });
  expect(await thread.result()).toBe("Done");
  const last = model.requests.at(-1).messages;
  await thread.message("More");
  await fleet.until(thread.id, "completed");
  expect(model.requests.at(-1).messages.slice(0, last.length)).toEqual(last);
  expect(model.requests.every(({ messages }) => isPaired(messages))).toBe(true);
});

test("one message that cannot fit fails the thread with the cure", async () => {
  const { thread } = await finished({ script: () => Promise.reject(new ModelError("overflow", "Too long")) });
  await expect(thread.result()).rejects.toThrow(/larger context/);
});

test("a renderer that parts a call from its result stops the thread before the model sees it", async () => {
  const { thread, model } = await finished({
    script: [lookUpCall, refundCall],
    context: { render: (messages) => messages.slice(-1) },
  });
  await expect(thread.result()).rejects.toThrow(/followed by its result/);
  expect(model.requests).toHaveLength(1);
});

test("an output check sends the answer back a bounded number of times", async () => {
  const checkOutput = (text) => (text.includes("Sorry") ? undefined : "Apologise first.");
  const mended = await finished({ checkOutput, script: ["No", (request) => `Sorry. ${report(request)}`] });
  expect(await mended.thread.result()).toMatch(/^Sorry.*Apologise first/);
  const stubborn = await finished({ checkOutput, maxRepairs: 2, script: () => "No" });
  expect(await stubborn.thread.get()).toMatchObject({
    status: "failed",
    steps: 3,
    error: { code: "invalid_output" },
  });
});
