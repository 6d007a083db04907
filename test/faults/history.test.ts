import { openaiModel } from "@holdpoint/models";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { startOpenAiServer } from "../support/openai-server.ts";
import { lookUpCall, refundCall, shop } from "../support/shop.ts";

async function started(style, decide, shopOptions = {}) {
  const provider = await startOpenAiServer(decide);
  onTestFinished(() => provider.close());
  const model = openaiModel({ model: "gpt-test", baseURL: provider.url, apiKey: "sk-test", ...style });
  const { config, ran } = shop({ model, ...shopOptions });
  const fleet = await startFleet(config);
  return { provider, fleet, ran, thread: await fleet.client.start("support", "Refund A-1") };
}

/** Returns the last request to the model, which a new worker has built from the log alone. */
async function approveAcrossRestart({ provider, fleet, thread }) {
  const request = await fleet.pending(thread.id);
  await fleet.workers[0].stop();
  await fleet.answer(request.id, { decision: "approve" });
  await fleet.addWorker();
  expect([await thread.result(), provider.rejections]).toEqual(["Done", []]);
  return provider.requests.at(-1);
}

function chatReply(message, stream) {
  const choice = { index: 0, finish_reason: "tool_calls", [stream ? "delta" : "message"]: message };
  const body = JSON.stringify({ id: "chatcmpl-1", choices: [choice] });
  return {
    raw: stream ? `data: ${body}\n\ndata: [DONE]\n\n` : body,
    headers: { "content-type": stream ? "text/event-stream" : "application/json" },
  };
}

const call = {
  id: "c1",
  type: "function",
  function: { name: "refund", arguments: JSON.stringify(refundCall.args) },
};
const signed = { ...call, extra_content: { google: { thought_signature: "Cu8B+/9z==" } } };
const providers = [
  ["Gemini's thought signature", { tool_calls: [signed] }],
  ["DeepSeek's reasoning_content", { reasoning_content: ' 退款 "A-1"\n\u2028 ', tool_calls: [call] }],
  ["DeepSeek's empty reasoning_content", { reasoning_content: "", tool_calls: [call] }],
];

test.each(providers.flatMap(([name, fields]) => [true, false].map((stream) => [name, stream, fields])))(
  "%s is sent back unchanged after an approval and a restart (stream %s)",
  async (_, stream, fields) => {
    const run = await started({ api: "chat", stream }, ({ messages }) =>
      messages.length === 1 ? chatReply({ role: "assistant", ...fields }, stream) : { text: "Done" },
    );
    const { messages } = await approveAcrossRestart(run);
    expect(messages.find(({ role }) => role === "assistant")).toMatchObject(fields);
  },
);

test.each([true, false])(
  "reasoning items are replayed in order after a failed call (stream %s)",
  async (stream) => {
    const replies = [
      { reasoning: "first thought", calls: [lookUpCall] },
      { reasoning: "lost thought", calls: [refundCall], cut: "break" },
      { reasoning: "second thought", calls: [refundCall] },
    ];
    const lookUp = { execute: () => Promise.reject(new Error("No such order")) };
    const run = await started({ stream }, () => replies.shift() ?? { text: "Done" }, { lookUp });
    const { input } = await approveAcrossRestart(run);

    const thought = (text) => ({
      type: "reasoning",
      summary: [{ text }],
      encrypted_content: expect.stringMatching(/./),
    });
    expect(input.slice(input.findIndex(({ type }) => type === "reasoning"))).toMatchObject([
      thought("first thought"),
      { type: "function_call", name: "look_up" },
      { type: "function_call_output", output: expect.stringContaining("No such order") },
      thought("second thought"),
      { type: "function_call", name: "refund" },
      { type: "function_call_output", output: "refunded 4900" },
    ]);
  },
);

test.each([
  ["optional", z.string().optional(), null, undefined, true],
  ["default", z.number().default(7), null, 7, true],
  ["union", z.union([z.string(), z.object({ n: z.number() })]), { n: 1 }, { n: 1 }, true],
  ["record", z.record(z.string(), z.number()), { a: 1 }, { a: 1 }, false],
])("a tool whose schema has a field of the kind %s runs", async (_, field, sent, received, strict) => {
  const refund = { approval: false, parameters: z.object({ field }) };
  const replies = [{ calls: [{ tool: "refund", args: { field: sent } }] }];
  const { provider, thread, ran } = await started({}, () => replies.shift() ?? { text: "Done" }, { refund });
  await thread.result();
  expect(ran.map(({ args }) => args)).toEqual([{ field: received }]);
  expect(provider.requests[0].tools.find(({ name }) => name === "refund").strict).toBe(strict);
});
