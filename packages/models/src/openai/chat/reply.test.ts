import { describe, expect, test } from "vitest";
import { completion, delta, hello, json, serve, sse, step } from "../../../test/harness.ts";

const chat = { api: "chat" };
const hi = JSON.stringify(delta({ content: "Hi" }, "stop"));
const call = { id: "c1", type: "function", function: { name: "get", arguments: "{}" } };
const thinking = (text) => ({ type: "thinking", thinking: [{ type: "text", text }] });

test.each([
  ["CRLF, comments and pings", { raw: `: wait\r\n\r\nevent: ping\r\ndata: 1\r\n\r\ndata:${hi}\r\n\r\n` }],
  ["no blank line at the end", { raw: `data: ${hi}` }],
  ["no finish reason", sse(delta({ content: "Hi" }), "[DONE]")],
  ["a stream left open after [DONE]", { ...sse(hi, "[DONE]"), cut: "hang" }],
  ["a first chunk without choices", sse({ choices: [] }, hi)],
  ["the message repeated after its pieces", sse(delta({ content: "Hi" }), completion({ content: "Hi" }))],
  ["JSON for a stream request", json(completion({ content: "Hi" }))],
  ["content in parts", json(completion({ content: [thinking("Hm"), { type: "text", text: "Hi" }] }))],
  [
    "empty values in every field",
    json(completion({ content: "Hi", refusal: "", tool_calls: null, function_call: { name: "" } }, "")),
  ],
])("reads a reply with %s", async (_quirk, decision) => {
  const { ask, deltas } = await serve(chat, decision);
  const { text, calls, finish, usage } = await ask();
  expect({ text, calls, finish, usage, deltas }).toEqual({ text: "Hi", calls: [], deltas: ["Hi"] });
});

test.each([
  ["an empty body", "transient", { raw: "" }],
  ["a web page", "transient", { raw: "<html>Sign in</html>" }],
  ["only [DONE]", "transient", sse("[DONE]")],
  ["a garbled event", "transient", sse('{"choices":[{"del', hi)],
  [
    "[DONE] in the middle of a call",
    "transient",
    sse(delta({ tool_calls: [{ function: { name: "get", arguments: '{"a' } }] }), "[DONE]"),
  ],
  ["calls that are not a list", "transient", json(completion({ content: "Hi", tool_calls: "get" }))],
  ["the finish reason error", "transient", sse(delta({ content: "Hi" }, "error"))],
  [
    "a malformed function call",
    "bad_call",
    json(completion({}, "function_call_filter: MALFORMED_FUNCTION_CALL")),
  ],
])("takes %s for a %s error", async (_quirk, kind, decision) => {
  expect((await (await serve(chat, decision)).failure()).kind).toBe(kind);
});

test("flags filtered output as refused", async () => {
  expect((await (await serve(chat, json(completion({}, "content_filter")))).ask()).finish).toBe("refused");
});

test.each([
  [{ x_groq: { usage: { prompt_tokens: 3, completion_tokens: 2 } } }, { inputTokens: 3, outputTokens: 2 }],
  [
    { usage: { prompt_tokens: 3, completion_tokens: 2, total_tokens: 9, cost: 0.5 } },
    { inputTokens: 3, outputTokens: 6, costUsd: 0.5 },
  ],
])("reads the usage in %j", async (chunk, usage) => {
  expect((await (await serve(chat, sse(hi, chunk))).ask()).usage).toEqual(usage);
});

describe("replay", () => {
  async function replayed(decision) {
    const { ask, server } = await serve(chat, decision);
    await ask({ messages: [hello, ...step(await ask())] });
    return server.requests[1].messages[2];
  }

  test("stores nothing when the provider added nothing that it wants back", async () => {
    const { ask } = await serve(
      chat,
      json(completion({ content: "Hi", reasoning: null, annotations: [], channel: "final" })),
    );
    expect(await ask()).toEqual({ text: "Hi", calls: [] });
  });

  test("sends back the provider's fields of the message and of each call", async () => {
    const extra_content = { google: { thought_signature: "sig" } };
    const message = {
      role: "assistant",
      content: [thinking("Hm"), { type: "text", text: "Hi" }],
      reasoning_content: "",
      extra_content,
      tool_calls: [call, { ...call, id: "c2", extra_content }],
    };
    expect(await replayed(json(completion(message)))).toEqual(message);
  });

  test("joins streamed reasoning into whole blocks", async () => {
    const text = { type: "reasoning.text", format: "f", index: 0 };
    const sealed = (data) => ({ type: "reasoning.encrypted", data, index: 0 });
    const blocks = [
      { ...text, text: "a", signature: "" },
      { ...text, text: "b" },
      { ...text, signature: "sig" },
      sealed("1"),
      sealed("2"),
    ];
    const events = blocks.map((block) => delta({ reasoning: block.text, reasoning_details: [block] }));
    expect(await replayed(sse(...events, hi))).toEqual({
      role: "assistant",
      content: "Hi",
      reasoning: "ab",
      reasoning_details: [{ ...text, text: "ab", signature: "sig" }, sealed("1"), sealed("2")],
    });
  });

  test.each([
    [
      "Function call is missing a thought_signature",
      {
        tool_calls: [
          { extra_content: { google: { thought_signature: "skip_thought_signature_validator" } } },
        ],
      },
    ],
    ["The reasoning_content must be passed back", { reasoning_content: "" }],
    [
      "Tool call id was c1 but must have a length of 9",
      { tool_calls: [{ id: expect.stringMatching(/^[a-z0-9]{9}$/) }] },
    ],
  ])("mends another model's step, once, after: %s", async (error, mended) => {
    const { failure, server } = await serve(chat, { status: 400, error });
    await failure({
      messages: [hello, ...step({ text: "", calls: [{ providerId: "c1", tool: "get", args: {} }] })],
    });
    expect(server.requests).toHaveLength(2);
    expect(server.requests[1].messages[2]).toMatchObject(mended);
  });
});
