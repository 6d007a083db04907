import { anthropic } from "@ai-sdk/anthropic";
import { createGoogleGenerativeAI } from "@ai-sdk/google";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { nativeModels, provider } from "../../../../test/support/native-models.ts";
import { asking, hello, schemaOf, step, tool } from "../../test/harness.ts";
import { aiSdkEmbedder } from "./ai-sdk-embedder.ts";
import { aiSdkModel } from "./ai-sdk-model.ts";

async function serve({ name, ...options }, ...decisions) {
  const server = await provider(...decisions);
  return { server, ...asking(aiSdkModel(nativeModels[name](server.url), options)) };
}

const modes = Object.keys(nativeModels).flatMap((name) => [true, false].map((stream) => ({ name, stream })));
const tools = [tool("look", z.object({ id: z.string() }))];
const calls = ["a", "b"].map((id) => ({ tool: "look", args: { id } }));

describe.each(modes)("$name, stream $stream", (mode) => {
  test("gives the text, and usage whose totals include the cache", async () => {
    const usage = { inputTokens: 100, outputTokens: 7, cachedTokens: 60 };
    if (mode.name.startsWith("anthropic")) usage.cacheWriteTokens = 30;
    const { ask, deltas } = await serve(mode, { text: "Grüße aus Köln 🙂", usage });
    expect(await ask()).toMatchObject({ text: "Grüße aus Köln 🙂", calls: [], usage });
    expect([deltas.join(""), deltas.length > 1]).toEqual(["Grüße aus Köln 🙂", mode.stream]);
  });

  test("parallel calls go back with their reasoning and results", async () => {
    const { ask, server } = await serve(mode, { reasoning: " Hmm. \n", calls }, { text: "Done" });
    const reply = await ask({ tools });
    expect(reply.calls).toMatchObject(calls);
    expect((await ask({ tools, messages: [hello, ...step(reply)] })).text).toBe("Done");
    expect(JSON.stringify(server.requests[1])).toMatch(/ignature":"[\w+/]{43}="/);
    expect(server.rejections).toEqual([]);
  });

  test("a history with calls can be sent without tools", async () => {
    const { ask, server } = await serve(mode, { calls }, { text: "Done" });
    await ask({ messages: [hello, ...step(await ask({ tools }))] });
    expect([server.rejections, JSON.stringify(server.requests[1])]).toEqual([
      [],
      expect.stringContaining("result of s1.1"),
    ]);
  });

  test("structured output may have any root", async () => {
    const { ask, server } = await serve(mode, ({ tools }) =>
      tools.includes("json")
        ? { calls: [{ tool: "json", args: { value: [1] } }] }
        : { text: '{"value":[1]}' },
    );
    expect(await ask({ outputSchema: schemaOf(z.array(z.number())) })).toMatchObject({
      text: "[1]",
      calls: [],
    });
    expect(JSON.stringify(server.requests[0])).toContain('"array"');
  });

  test.each(["truncated", "refused"])("a reply that is %s has no calls", async (finish) => {
    expect(await (await serve(mode, { calls, finish })).ask({ tools })).toMatchObject({ finish, calls: [] });
  });

  test.each([
    [529, "Overloaded", "transient"],
    [429, "Slow down", "rate_limited"],
    [401, "invalid x-api-key", "permanent"],
    [400, "prompt is too long: 210000 tokens > 200000 maximum", "overflow"],
    [400, "The input token count (1200000) exceeds the maximum number of tokens allowed", "overflow"],
  ])("HTTP %i, %s, is %s", async (status, error, kind) => {
    const { ask, server } = await serve(mode, { status, error, headers: { "retry-after": "7" } });
    await expect(ask()).rejects.toMatchObject({
      kind,
      message: expect.stringContaining(error),
      retryAfterMs: 7_000,
    });
    expect(server.requests).toHaveLength(1);
  });

  test.each(["break", "end"])("a reply that is cut (%s) is tried again, and gives no call", async (cut) => {
    await expect((await serve(mode, { text: "Half", calls, cut })).ask({ tools })).rejects.toMatchObject({
      kind: "transient",
    });
  });

  test("an abort and a timeout both close the connection", async () => {
    const { ask, server } = await serve({ ...mode, timeoutMs: 1_000 }, { text: "Half", cut: "hang" });
    const controller = new AbortController();
    const asking = ask({ signal: controller.signal }).catch((error) => error);
    await expect.poll(() => server.requests).toHaveLength(1);
    controller.abort("stopped");
    expect(await asking).toBe("stopped");
    await expect(ask()).rejects.toMatchObject({
      kind: "transient",
      message: expect.stringContaining("timeoutMs"),
    });
    await expect.poll(server.inFlight).toBe(0);
  });

  test("images and PDFs are sent, and another type gets a clear error", async () => {
    const { ask } = await serve(mode, ({ messages }) => ({ text: JSON.stringify(messages[0].files) }));
    const sending = (...types) => {
      const files = types.map((mediaType, index) => ({
        id: `file_${index}`,
        name: "a.b",
        mediaType,
        size: 2,
      }));
      return ask({ messages: [{ ...hello, files }], readFile: async () => Buffer.from("hi") });
    };
    expect(JSON.parse((await sending("application/pdf", "image/png")).text)).toEqual([
      { mediaType: "application/pdf", data: "aGk=" },
      { mediaType: "image/png", data: "aGk=" },
    ]);
    await expect(sending("image/png", "application/zip")).rejects.toMatchObject({
      kind: "permanent",
      message: expect.stringContaining('cannot take the file "a.b", of the type application/zip'),
    });
  });
});

describe.each(modes.filter(({ name }) => name.startsWith("anthropic")))(
  "only $name, stream $stream",
  (mode) => {
    test("provider options reach the request, and the cache can be turned off", async () => {
      const providerOptions = { anthropic: { thinking: { type: "enabled", budgetTokens: 2_000 } } };
      const { ask, server } = await serve({ ...mode, providerOptions, cache: false }, { text: "Hi" });
      await ask();
      expect(server.requests[0].thinking).toEqual({ type: "enabled", budget_tokens: 2_000 });
      expect(JSON.stringify(server.requests[0])).not.toContain("cache_control");
    });

    test("a provider's tool is logged and never proposed, and a paused turn goes on", async () => {
      const blocks = [
        { type: "server_tool_use", id: "srvtoolu_1", name: "web_search", input: { query: "rates" } },
        { type: "web_search_tool_result", tool_use_id: "srvtoolu_1", content: [] },
      ];
      const { ask, server } = await serve(mode, { blocks, stop: "pause_turn" }, { text: "None." });
      const providerTools = { web_search: anthropic.tools.webSearch_20250305({ maxUses: 1 }) };
      const reply = await ask({ providerTools });
      expect(reply).toMatchObject({
        text: "None.",
        calls: [],
        providerCalls: [{ tool: "web_search", args: { query: "rates" }, result: "[]" }],
        usage: { inputTokens: 20 },
      });
      await ask({ providerTools, messages: [hello, ...step(reply)] });
      expect(server.requests[2].tools).toMatchObject([{ type: "web_search_20250305", max_uses: 1 }]);
      expect(server.requests[2].messages[1].content).toMatchObject([...blocks, { text: "None." }]);
    });
  },
);

test("an error inside a stream is sorted, and a key that a provider quotes is hidden", async () => {
  vi.stubEnv("ANTHROPIC_API_KEY", "sk-ant-0123456789abcdef");
  const event = {
    type: "error",
    error: { type: "overloaded_error", message: "Busy for sk-ant-0123456789abcdef" },
  };
  const { ask } = await serve(
    { name: "anthropic v3" },
    { raw: `event: error\ndata: ${JSON.stringify(event)}\n\n` },
  );
  const error = await ask().catch((thrown) => thrown);
  expect([error.kind, error.message]).toEqual(["transient", expect.stringContaining("Busy for")]);
  expect(error.message).not.toContain("0123456789");
});

test("a missing key is permanent and is named, and a server that is down is transient", async () => {
  vi.stubEnv("ANTHROPIC_API_KEY", undefined);
  const request = {
    instructions: "",
    messages: [hello],
    tools: [],
    signal: new AbortController().signal,
    onText() {},
  };
  await expect(aiSdkModel(anthropic("claude-sonnet-4-6")).respond(request)).rejects.toMatchObject({
    kind: "permanent",
    message: expect.stringContaining("ANTHROPIC_API_KEY"),
  });
  const { ask, server } = await serve({ name: "google v3" }, {});
  await server.close();
  await expect(ask()).rejects.toMatchObject({ kind: "transient" });
});

test("an embedding model gets batches that it can take, and each text its own vector", async () => {
  const batches = [];
  const fetch = async (_url, { body }) => {
    const { requests } = JSON.parse(body);
    batches.push(requests.length);
    return Response.json({
      embeddings: requests.map(({ content }) => ({ values: [Number(content.parts[0].text), 1] })),
    });
  };
  const embedder = aiSdkEmbedder(
    createGoogleGenerativeAI({ apiKey: "k", fetch }).embedding("gemini-embedding-001"),
  );
  const texts = Array.from({ length: 150 }, (_, index) => String(index));
  const vectors = await embedder.embed(texts, new AbortController().signal);
  expect([embedder.name, batches]).toEqual(["gemini-embedding-001", [100, 50]]);
  expect(vectors.map(([first]) => String(first))).toEqual(texts);
});
