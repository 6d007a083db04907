import { crc32 } from "node:zlib";
import { createAmazonBedrock } from "@ai-sdk/amazon-bedrock";
import { expect, onTestFinished, test } from "vitest";
import { startOpenAiServer } from "../../../../test/support/openai-server.ts";
import { hello, step, tool } from "../../test/harness.ts";
import { aiSdkModel } from "./ai-sdk-model.ts";

/** One message of AWS's binary event stream. */
function frame([type, payload]) {
  const headers = Object.entries({ ":message-type": "event", ":event-type": type }).map(([name, value]) =>
    Buffer.from([name.length, ...Buffer.from(name), 7, 0, value.length, ...Buffer.from(value)]),
  );
  const [head, body] = [Buffer.concat(headers), Buffer.from(JSON.stringify(payload))];
  const word = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const checked = (...parts) => Buffer.concat([...parts, word(crc32(Buffer.concat(parts)))]);
  return checked(checked(word(16 + head.length + body.length), word(head.length)), head, body);
}

const delta = (contentBlockIndex, fields) => ["contentBlockDelta", { contentBlockIndex, delta: fields }];
const events = [
  delta(0, { reasoningContent: { text: "Hm. " } }),
  delta(0, { reasoningContent: { signature: "signed" } }),
  ["contentBlockStop", { contentBlockIndex: 0 }],
  ["contentBlockStart", { contentBlockIndex: 1, start: { toolUse: { toolUseId: "t1", name: "look" } } }],
  delta(1, { toolUse: { input: "{}" } }),
  ["contentBlockStop", { contentBlockIndex: 1 }],
  ["messageStop", { stopReason: "tool_use" }],
  ["metadata", { usage: { inputTokens: 1, outputTokens: 2, totalTokens: 10, cacheWriteInputTokens: 7 } }],
];

async function serve(sent) {
  const api = { read: () => ({}) };
  const server = await startOpenAiServer(
    () => ({ raw: Buffer.concat(sent.map(frame)) }),
    [[/converse-stream$/, api]],
  );
  onTestFinished(server.close);
  const bedrock = createAmazonBedrock({ baseURL: server.url, apiKey: "k", region: "us-east-1" });
  const model = aiSdkModel(bedrock("us.anthropic.claude-sonnet-4-6"));
  const request = {
    instructions: "Go",
    tools: [tool("look")],
    signal: new AbortController().signal,
    onText() {},
  };
  return { server, ask: (messages) => model.respond({ ...request, messages }) };
}

test("Bedrock's stream is read, its reasoning goes back, and Claude's prompt is cached", async () => {
  const { ask, server } = await serve(events);
  const reply = await ask([hello]);
  expect(reply).toMatchObject({ calls: [{ tool: "look" }], usage: { inputTokens: 8, cacheWriteTokens: 7 } });
  await ask([hello, ...step(reply)]);
  const { system, messages } = server.requests[1];
  expect(messages[1].content[0]).toEqual({
    reasoningContent: { reasoningText: { text: "Hm. ", signature: "signed" } },
  });
  expect([system.at(-1), messages[2].content.at(-1)]).toEqual(
    Array(2).fill({ cachePoint: { type: "default" } }),
  );
});

test("a stream of Bedrock's that ends early gives no call", async () => {
  await expect((await serve(events.slice(0, -2))).ask([hello])).rejects.toMatchObject({ kind: "transient" });
});
