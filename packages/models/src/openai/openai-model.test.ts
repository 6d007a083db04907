import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { hello, modes, schemaOf, serve, step, tool } from "../../test/harness.ts";

const refund = tool("refund", z.object({ order: z.string(), note: z.string().optional() }));
const call = (order, id) => ({ tool: "refund", args: { order }, id });

describe.each(modes)("$api, stream: $stream", (mode) => {
  test("gives the text, in pieces if streamed, and the usage", async () => {
    const usage = { inputTokens: 30, outputTokens: 12, cachedTokens: 20, reasoningTokens: 4 };
    const { ask, deltas } = await serve(mode, { text: "Grüße aus Köln 🙂", usage });
    expect(await ask()).toMatchObject({ text: "Grüße aus Köln 🙂", calls: [], usage });
    expect(deltas.join("")).toBe("Grüße aus Köln 🙂");
    expect(deltas.length > 1).toBe(mode.stream);
  });

  test("offers strict tools and strips the nulls that stand for omitted arguments", async () => {
    const { ask, server } = await serve(mode, {
      calls: [{ tool: "refund", args: { order: "A", note: null }, id: "c1" }],
    });
    expect((await ask({ tools: [refund] })).calls).toEqual([
      { providerId: "c1", tool: "refund", args: { order: "A" } },
    ]);
    expect(JSON.stringify(server.requests[0].tools)).toContain('"strict":true');
  });

  test("offers a tool that has no strict form as it is", async () => {
    const { ask, server } = await serve(mode, { calls: [{ tool: "tag", args: { tags: { a: null } } }] });
    const reply = await ask({ tools: [tool("tag", z.object({ tags: z.record(z.string(), z.any()) }))] });
    expect(reply.calls[0].args).toEqual({ tags: { a: null } });
    expect(JSON.stringify(server.requests[0].tools)).toContain('"strict":false');
  });

  test("asks again without strict mode when the server refuses a strict schema", async () => {
    const { ask, server } = await serve(
      mode,
      { status: 400, error: "Invalid schema for function 'refund'" },
      { text: "ok" },
    );
    expect((await ask({ tools: [refund] })).text).toBe("ok");
    expect(server.requests.map((body) => JSON.stringify(body).includes('"strict":true'))).toEqual([
      true,
      false,
    ]);
  });

  test("replays reasoning, text and calls", async () => {
    const { ask, server } = await serve(mode, {
      reasoning: "Two orders to refund",
      text: "On it",
      calls: [call("A"), call("B")],
    });
    await ask({ messages: [hello, ...step(await ask({ tools: [refund] }))], tools: [refund] });
    expect(server.rejections).toEqual([]);
    expect(JSON.stringify(server.requests[1])).toMatch(/Two orders to refund/);
    expect(JSON.stringify(server.requests[1])).toMatch(
      /On it.*\\"A\\".*\\"B\\".*result of s1.0.*result of s1.1/,
    );
  });

  test("pairs each call with one result when provider ids are empty or repeated, the same way at each step", async () => {
    const { ask, server } = await serve(mode, { calls: [call("A", ""), call("B", "x"), call("C", "x")] });
    const messages = [hello];
    for (const name of ["s1", "s2", "s3"]) messages.push(...step(await ask({ messages }), name));
    const [, second, third] = server.requests.map((body) => body.input ?? body.messages);
    expect(messages.filter(({ role }) => role === "tool")).toHaveLength(9);
    expect(server.rejections).toEqual([]);
    expect(third.slice(0, second.length)).toEqual(second);
  });

  test.each([{ api: "chat" }, { api: "responses" }])(
    "takes over a history from another model on $api",
    async (other) => {
      const { ask, server, modelWith } = await serve(mode, {
        reasoning: "Private",
        calls: [call("A", "c".repeat(60))],
      });
      await ask({ messages: [hello, ...step(await ask({}, modelWith({ ...other, model: "other" })))] });
      expect(server.rejections).toEqual([]);
      expect(JSON.stringify(server.requests[1])).not.toContain("Private");
    },
  );

  test.each([undefined, null, "text", { format: "future/9", model: "m" }])(
    "copes with the opaque value %j",
    async (opaque) => {
      const { ask, server } = await serve(mode, { text: "ok" });
      const earlier = [
        { text: "", calls: [], opaque },
        { text: "", calls: [{ tool: "refund", args: {} }], opaque },
      ];
      await ask({ messages: [hello, ...earlier.flatMap((reply) => step(reply))] });
      expect(server.rejections).toEqual([]);
    },
  );

  test("keeps arguments that are not JSON as text, and still sends a valid history", async () => {
    const { ask, server } = await serve(mode, { calls: [{ tool: "no such.tool", args: '{"order": ' }] });
    const reply = await ask();
    expect(reply.calls).toMatchObject([{ tool: "no such.tool", args: '{"order": ' }]);
    await ask({ messages: [hello, ...step(reply)] });
    expect(server.rejections).toEqual([]);
    expect(JSON.stringify(server.requests[1])).toContain("invalid_arguments");
  });

  test("keeps absurdly nested arguments as text", async () => {
    const args = `{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}`;
    const { ask } = await serve(mode, { calls: [{ tool: "refund", args }] });
    expect((await ask({ tools: [refund] })).calls[0].args).toBe(args);
  });

  test.each(["truncated", "refused"])("flags a %s reply and drops its calls", async (finish) => {
    const { ask } = await serve(mode, { finish, text: "I can", reasoning: "Hm", calls: [call("A")] });
    expect(await ask()).toEqual({
      finish,
      text: "I can",
      calls: [],
      usage: { inputTokens: 10, outputTokens: 5 },
    });
  });

  test.each(["json_schema", "json_object", "prompt"])(
    "unwraps structured output asked for by %s",
    async (structuredOutput) => {
      const { ask, server, deltas } = await serve(
        { ...mode, structuredOutput },
        { text: '{"value":[{"sku":"a","size":null}]}' },
      );
      const outputSchema = schemaOf(z.array(z.object({ sku: z.string(), size: z.number().optional() })));
      expect((await ask({ outputSchema })).text).toBe('[{"sku":"a"}]');
      expect(deltas.join("")).toBe('[{"sku":"a"}]');
      const [body] = server.requests;
      expect((body.response_format ?? body.text?.format)?.type ?? "prompt").toBe(structuredOutput);
      expect(JSON.stringify(body)).toContain("sku");
      expect(server.rejections).toEqual([]);
    },
  );

  test.each(["break", "end"])("takes a reply cut by %s for a transient error", async (cut) => {
    const { failure } = await serve(mode, { text: "All done", calls: [call("A")], cut });
    expect((await failure()).kind).toBe("transient");
  });

  test("gives up a silent reply and closes its request", async () => {
    const option = mode.stream ? "idleTimeoutMs" : "timeoutMs";
    const { failure, server } = await serve({ ...mode, [option]: 100 }, { text: "Well", cut: "hang" });
    expect(await failure()).toMatchObject({ kind: "transient", message: expect.stringContaining(option) });
    await expect.poll(server.inFlight).toBe(0);
  });

  test.each([
    ["before the reply starts", new Promise(() => {})],
    ["in the middle of the reply", { text: "Well", cut: "hang" }],
  ])("ends the request when aborted %s", async (_when, decision) => {
    const { ask, server, deltas } = await serve(mode, decision);
    const controller = new AbortController();
    const outcome = ask({ signal: controller.signal }).catch((error) => error);
    await expect.poll(() => (mode.stream && decision.text ? deltas : server.requests).length).toBe(1);
    controller.abort(new Error("cancelled"));
    expect(await outcome).toBe(controller.signal.reason);
    await expect.poll(server.inFlight).toBe(0);
  });

  test.each([
    ["once it is read", { text: "x".repeat(1_500) }],
    ["while it is still arriving", { text: "x".repeat(50_000), cut: "hang" }],
  ])("refuses an oversized reply %s", async (_when, decision) => {
    const { failure } = await serve({ ...mode, maxReplyBytes: 1_000 }, decision);
    expect(await failure()).toMatchObject({
      kind: "permanent",
      message: expect.stringContaining("maxReplyBytes"),
    });
  });

  test("makes one attempt and passes on the provider's message and wait", async () => {
    const { failure, server } = await serve(mode, {
      status: 429,
      error: "Slow down",
      headers: { "retry-after": "7" },
    });
    expect(await failure()).toMatchObject({
      kind: "rate_limited",
      retryAfterMs: 7_000,
      message: expect.stringContaining("Slow down"),
    });
    expect(server.requests).toHaveLength(1);
  });
});

test("a model without reasoning refuses `include` once, and is not sent it again", async () => {
  const error = { message: "Encrypted content is not supported with this model.", param: "include" };
  const { ask, server } = await serve({}, { status: 400, error }, { text: "Hi" });
  expect([(await ask()).text, (await ask()).text]).toEqual(["Hi", "Hi"]);
  expect(server.requests.map(({ include }) => include?.length)).toEqual([1, undefined, undefined]);
});

test("reasoning that another Azure resource made is left out", async () => {
  const error =
    "The requested item was created under a different Azure OpenAI resource. Use the same resource.";
  const { ask, server } = await serve(
    {},
    { reasoning: "Hm", text: "One" },
    { status: 400, error },
    { text: "Two" },
  );
  expect((await ask({ messages: [hello, ...step(await ask())] })).text).toBe("Two");
  expect(server.requests.map(({ input }) => input.some(({ type }) => type === "reasoning"))).toEqual([
    false,
    true,
    false,
  ]);
});

test.each([
  [{ error: { message: "Rate limit reached. Please try again in 1m20.5s. Visit" } }, 80_500],
  [{ error: { message: "Please try again in 250ms." } }, 250],
  [{ error: { code: "429", message: "Please retry after 6 seconds. Please go here" } }, 6_000],
  [[{ error: { code: 429, message: "Quota", details: [{ retryDelay: "37s" }] } }], 37_000],
])("the delay in the body %j is heeded", async (body, retryAfterMs) => {
  const { failure } = await serve({}, { status: 429, raw: JSON.stringify(body) });
  expect(await failure()).toMatchObject({ kind: "rate_limited", retryAfterMs });
});

test("tokens that were written to the cache are counted", async () => {
  const usage = { prompt_tokens: 9, completion_tokens: 1, prompt_tokens_details: { cache_write_tokens: 8 } };
  const raw = JSON.stringify({ choices: [{ message: { content: "Hi" }, finish_reason: "stop" }], usage });
  const { ask } = await serve({ api: "chat", stream: false }, { raw });
  expect((await ask()).usage).toEqual({ inputTokens: 9, outputTokens: 1, cacheWriteTokens: 8 });
});

test("a reply or an error that is compressed is read, and its limit counts what it unpacks to", async () => {
  const packed = (body, status = 200) => ({
    raw: gzipSync(JSON.stringify(body)),
    status,
    headers: { "content-encoding": "gzip" },
  });
  const saying = (content) => packed({ choices: [{ message: { content }, finish_reason: "stop" }] });
  const { ask, failure } = await serve(
    { api: "chat", stream: false, maxReplyBytes: 10_000 },
    saying("Hi"),
    packed({ error: { message: "Bad key" } }, 401),
    saying("x".repeat(5_000_000)),
  );
  expect((await ask()).text).toBe("Hi");
  expect((await failure()).message).toContain("Bad key");
  expect((await failure()).message).toContain("maxReplyBytes");
});
