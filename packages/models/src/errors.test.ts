import { describe, expect, test } from "vitest";
import { delta, json, serve, sse, testKey } from "../test/harness.ts";

const chat = { api: "chat" };

test.each([
  ["permanent", 401, { error: { message: "Bad key" } }, "Bad key"],
  ["permanent", 429, { error: { message: "Pay up", type: "insufficient_quota", code: null } }, "Pay up"],
  ["permanent", 429, { error: { message: "Cap", code: "project_spend_limit_exceeded" } }, "Cap"],
  ["permanent", 404, { error: "model not pulled" }, "model not pulled"],
  ["permanent", 422, { detail: [{ msg: "Extra inputs" }] }, "Extra inputs"],
  [
    "rate_limited",
    429,
    [{ error: { code: 429, message: "You exceeded your current quota" } }],
    "current quota",
  ],
  [
    "rate_limited",
    429,
    { error: { message: "Upstream", metadata: { raw: "Retry shortly" } } },
    "Retry shortly",
  ],
  ["rate_limited", 200, { error: { code: 429, message: "Busy" } }, "Busy"],
  ["transient", 200, { error: { message: "Upstream died" } }, "Upstream died"],
  [
    "transient",
    200,
    { choices: [{ error: { code: 502, message: "Gone" }, message: { content: "Hi" } }] },
    "Gone",
  ],
  ["transient", 200, { choices: [] }, "no message"],
  ["transient", 408, { error: { message: "Late" } }, "Late"],
  [
    "transient",
    529,
    { type: "error", error: { type: "overloaded_error", message: "Overloaded" } },
    "Overloaded",
  ],
  ["bad_call", 400, { error: { code: "tool_use_failed", message: "Missing name" } }, "Missing name"],
  ["bad_call", 500, { error: { message: "error parsing tool call: raw='{'" } }, "raw="],
  ["overflow", 400, { error: { code: "context_length_exceeded", message: "Long" } }, "Long"],
  ["overflow", 500, { error: { code: 500, type: "exceed_context_size_error", message: "Long" } }, "Long"],
  ["overflow", 400, { object: "error", message: "This model's maximum context length is 8192" }, "8192"],
  [
    "overflow",
    429,
    { error: { code: "rate_limit_exceeded", message: "Request too large for m" } },
    "too large",
  ],
])("is %s for %i %j", async (kind, status, body, said) => {
  const { failure } = await serve(chat, json(body, { status }));
  expect(await failure()).toMatchObject({ kind, message: expect.stringContaining(said) });
});

test.each([
  ["chat", "transient", sse(delta({ content: "Hi" }), { error: { message: "Said so" } }, "[DONE]")],
  [
    "chat",
    "bad_call",
    { raw: 'event: error\ndata: {"error":{"code":"tool_use_failed","message":"Said so"}}\n\n' },
  ],
  ["chat", "transient", { raw: "event: error\ndata: Said so\n\n" }],
  ["responses", "rate_limited", sse({ type: "error", code: "rate_limit_exceeded", message: "Said so" })],
  [
    "responses",
    "permanent",
    sse({ type: "error", error: { type: "insufficient_quota", message: "Said so" } }),
  ],
  [
    "responses",
    "transient",
    sse({ type: "response.failed", response: { error: { code: "server_error", message: "Said so" } } }),
  ],
  [
    "responses",
    "permanent",
    json({ status: "failed", error: { code: "invalid_prompt", message: "Said so" } }),
  ],
])("reads an error after a 200 on %s as %s", async (api, kind, decision) => {
  const { failure } = await serve({ api }, decision);
  expect(await failure()).toMatchObject({ kind, message: expect.stringContaining("Said so") });
});

describe("Retry-After", () => {
  const waitFor = async (headers) =>
    (await (await serve(chat, { status: 503, error: "Later", headers })).failure()).retryAfterMs;

  test.each([
    [{ "retry-after-ms": "250", "retry-after": "9" }, 250],
    [{ "retry-after": "1.5" }, 1_500],
    [{ "retry-after": "Wed, 21 Oct 2015 07:28:00 GMT" }, 0],
    [{ "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" }, 86_400_000],
    [{ "retry-after": "soon" }, undefined],
    [{}, undefined],
  ])("%j is %s ms", async (headers, expected) => {
    expect(await waitFor(headers)).toBe(expected);
  });
});

test("hides the key and credentials in headers when the server quotes them", async () => {
  const { failure } = await serve(
    { headers: { "api-key": "hunter2-secret" } },
    { status: 401, error: `Bad ${testKey} or hunter2-secret` },
  );
  expect((await failure()).message).toMatch(/Bad \[redacted] or \[redacted]$/);
});

test("hides a key that HTTP cannot carry, and does not retry it", async () => {
  const error = await (await serve({ apiKey: "sk-first\nsecond" }, {})).failure();
  expect(error.kind).toBe("permanent");
  expect(error.stack).not.toContain("sk-first");
});

test("reads only the start of an endless error page", async () => {
  const { failure } = await serve(chat, {
    status: 502,
    raw: "<p>Bad gateway</p>".repeat(10_000),
    cut: "hang",
  });
  const { kind, message } = await failure();
  expect([kind, message.length]).toEqual(["transient", 2_000]);
});

test("does not follow a redirect", async () => {
  const { failure, server } = await serve(chat, {
    status: 307,
    raw: "",
    headers: { location: "/v1/chat/completions" },
  });
  expect(await failure()).toMatchObject({ kind: "permanent", message: expect.stringContaining("redirect") });
  expect(server.requests).toHaveLength(1);
});

test("names the server that cannot be reached", async () => {
  const { failure, server } = await serve(chat, {});
  await server.close();
  expect(await failure()).toMatchObject({
    kind: "transient",
    message: expect.stringMatching(/127\.0\.0\.1.*ECONNREFUSED/),
  });
});
