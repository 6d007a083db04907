import { expect, test } from "vitest";
import { z } from "zod";
import { sealOf } from "../../../../../test/support/openai/responses-output.ts";
import { hello, json, serve, sse, step, tool } from "../../../test/harness.ts";

const reasoning = { type: "reasoning", id: "rs_1", summary: [], encrypted_content: sealOf("rs_1", "m") };
const message = (text, phase) => ({
  type: "message",
  id: "item_rs_1_0",
  role: "assistant",
  status: "completed",
  phase,
  content: [{ type: "output_text", text, annotations: [], logprobs: [] }],
});
const call = {
  type: "function_call",
  id: "item_rs_1_1",
  call_id: "c1",
  name: "get",
  namespace: "n",
  arguments: '{"a": null}',
};
const tools = [tool("get", z.object({ a: z.string().optional() }))];
const completed = (output) => ({ type: "response.completed", response: { status: "completed", output } });
const item = (stage, output_index, item) => ({ type: `response.output_item.${stage}`, output_index, item });
const said = (output_index, delta) => ({ type: "response.output_text.delta", output_index, delta });

test("replays every item as received, while commentary stays out of the text", async () => {
  const output = [reasoning, message("Let me look", "commentary"), call];
  const { ask, server, deltas } = await serve(
    {},
    sse(item("added", 1, output[1]), said(1, "Let me look"), completed(output)),
  );
  const reply = await ask({ tools });
  expect([reply.text, deltas]).toEqual(["", []]);
  await ask({ tools, messages: [hello, ...step(reply)] });
  expect(server.requests[1].input.slice(1, -1)).toEqual(output);
});

test("stores neither the text nor the arguments a second time", async () => {
  const output = [
    reasoning,
    message("Unique words", "final_answer"),
    { ...call, arguments: '{"a":"Unique"}' },
  ];
  const { ask, server } = await serve({}, json({ output }));
  const reply = await ask({ tools });
  expect(reply.opaque).toMatchObject({ format: "openai-responses/1", model: "m" });
  expect(JSON.stringify(reply.opaque)).not.toContain("Unique");
  await ask({ tools, messages: [hello, ...step(reply)] });
  expect(server.requests[1].input.slice(1, -1)).toEqual(output);
});

test("adds the empty lists that a replayed message must have", async () => {
  const bare = { ...message("Hi"), content: [{ type: "output_text", text: "Hi" }] };
  const { ask, server } = await serve({}, json({ output: [reasoning, bare] }));
  await ask({ messages: [hello, ...step(await ask())] });
  expect(server.requests[1].input[2]).toEqual(message("Hi"));
});

test("replays the step's arguments if they are no longer the model's", async () => {
  const { ask, server } = await serve({}, json({ output: [reasoning, message("Hi"), call] }));
  const reply = await ask({ tools });
  reply.calls[0].args = { a: "edited" };
  await ask({ tools, messages: [hello, ...step(reply)] });
  expect(server.requests[1].input[3].arguments).toBe('{"a":"edited"}');
});

test.each([
  ["has no encrypted content", [{ ...reasoning, encrypted_content: null }, message("Hi"), call]],
  ["is followed by nothing", [reasoning]],
])("stores no reasoning that %s", async (_why, output) => {
  const { ask } = await serve({}, json({ output }));
  expect(await ask()).not.toHaveProperty("opaque");
});

test("keeps reasoning that comes as plain text", async () => {
  const plain = {
    type: "reasoning",
    id: "r",
    summary: [],
    content: [{ type: "reasoning_text", text: "Hm" }],
  };
  expect((await (await serve({}, json({ output: [plain, call] }))).ask()).opaque.items[0]).toEqual(plain);
});

test("drops reasoning that the server cannot decrypt, and does not offer it again", async () => {
  const stale = json({
    output: [{ ...reasoning, encrypted_content: "other key" }, message("Look", "commentary"), call],
  });
  const { ask, server } = await serve({}, stale, { reasoning: "Anew", calls: [{ tool: "get", args: {} }] });
  const messages = [hello];
  for (const name of ["s1", "s2", "s3"]) messages.push(...step(await ask({ messages }), name));
  expect(server.rejections).toEqual(["The encrypted content could not be verified"]);
  const { id: _id, ...callWithoutId } = call;
  expect(server.requests[2].input.slice(1, 3)).toEqual([
    { role: "assistant", content: "Look", phase: "commentary" },
    callWithoutId,
  ]);
  expect(server.requests[3].input.filter(({ type }) => type === "reasoning")).toMatchObject([
    { summary: [{ text: "Anew" }] },
  ]);
});

test.each([
  ["finished items", [item("done", 0, message("Hi")), item("done", 1, call)]],
  ["items that share an index", [item("done", 0, message("Hi")), item("done", 0, call)]],
  [
    "deltas alone",
    [
      said(0, "H"),
      said(0, "i"),
      item("added", 1, { ...call, arguments: "" }),
      { type: "response.function_call_arguments.delta", output_index: 1, delta: call.arguments },
    ],
  ],
])("builds an empty final output from %s", async (_source, events) => {
  const { ask } = await serve({}, sse(...events, completed([])));
  expect(await ask()).toMatchObject({
    text: "Hi",
    calls: [{ providerId: "c1", tool: "get", args: { a: null } }],
  });
});

test("answers with commentary when there is nothing else", async () => {
  expect((await (await serve({}, json({ output: [message("Hm", "commentary")] }))).ask()).text).toBe("Hm");
});

test("flags filtered output as refused", async () => {
  const { ask } = await serve(
    {},
    json({ status: "incomplete", incomplete_details: { reason: "content_filter" }, output: [] }),
  );
  expect((await ask()).finish).toBe("refused");
});

test.each([
  ["[DONE] without a last event", sse(item("done", 0, message("Hi")), "[DONE]")],
  ["a response that is still queued", json({ status: "queued", output: [] })],
  ["a failure without a reason", sse({ type: "response.failed" })],
  ["a body of another API", json({ choices: [] })],
])("takes %s for a transient error", async (_quirk, decision) => {
  expect((await (await serve({}, decision)).failure()).kind).toBe("transient");
});
