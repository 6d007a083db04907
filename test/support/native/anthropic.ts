import { randomBytes } from "node:crypto";
import { z } from "zod";
import { pieces, Rejection } from "../openai/protocol.ts";
import { checkPairs } from "../openai/rules.ts";
import { signatureOf } from "./signature.ts";

const id = z.string().regex(/^[\w-]+$/);
const text = z.object({ type: z.literal("text"), text: z.string().regex(/\S/) });
const source = (...types) =>
  z.object({ type: z.literal("base64"), media_type: z.enum(types), data: z.base64() });
const block = z.discriminatedUnion("type", [
  text,
  z.object({
    type: z.literal("image"),
    source: source("image/png", "image/jpeg", "image/gif", "image/webp"),
  }),
  z.object({ type: z.literal("document"), source: source("application/pdf") }),
  z.object({ type: z.literal("thinking"), thinking: z.string(), signature: z.string() }),
  z.object({ type: z.enum(["tool_use", "server_tool_use"]), id, name: id, input: z.looseObject({}) }),
  z.object({ type: z.literal("tool_result"), tool_use_id: id, content: z.string() }),
  z.object({ type: z.literal("web_search_tool_result"), tool_use_id: id }),
]);
const request = z.object({
  model: z.string(),
  max_tokens: z.int().positive(),
  system: z.array(text).default([]),
  thinking: z.object({ type: z.string() }).optional(),
  tools: z
    .array(z.object({ name: id, input_schema: z.object({ type: z.literal("object") }).optional() }))
    .default([]),
  messages: z.array(z.object({ role: z.enum(["user", "assistant"]), content: z.array(block).min(1) })).min(1),
});

function read(body) {
  const { system, thinking, tools, messages: sent } = request.parse(body);
  if (sent[0].role !== "user") throw new Rejection("messages: the first message must use the user role");
  if (JSON.stringify(body).split('"cache_control"').length > 5)
    throw new Rejection("A maximum of 4 blocks with cache_control may be provided.");
  const blocks = sent.flatMap(({ content }) => content);
  if (
    blocks.some((one) => one.type === "thinking" && one.signature !== signatureOf(one.thinking, body.model))
  )
    throw new Rejection("Invalid `signature` in `thinking` block");
  const ids = blocks.flatMap((one) => (one.type === "tool_use" ? one.id : []));
  if (new Set(ids).size < ids.length) throw new Rejection("`tool_use` ids must be unique");
  if (ids.length > 0 && tools.length === 0)
    throw new Rejection("Requests with `tool_use` must define `tools`.");
  const isInToolLoop = sent.at(-1).content.some(({ type }) => type === "tool_result");
  if (thinking?.type === "enabled" && isInToolLoop && sent.at(-2).content[0].type !== "thinking")
    throw new Rejection("Expected `thinking` or `redacted_thinking`, but found `tool_use`.");

  const messages = sent.flatMap(({ role, content }) => {
    const of = (type) => content.filter((one) => one.type === type);
    const results = of("tool_result").map((one) => ({
      role: "tool",
      callId: one.tool_use_id,
      text: one.content,
    }));
    if (content.slice(0, results.length).some(({ type }) => type !== "tool_result"))
      throw new Rejection("`tool_result` blocks must come first in their message");
    const calls = of("tool_use").map(({ id, name, input }) => ({ id, tool: name, args: input }));
    const files = content.flatMap(({ source }) =>
      source ? { mediaType: source.media_type, data: source.data } : [],
    );
    const said = of("text").map((one) => one.text);
    const rest = {
      role,
      text: said.join("\n"),
      ...(calls.length > 0 && { calls }),
      ...(files.length > 0 && { files }),
    };
    return results.length === content.length ? results : [...results, rest];
  });
  checkPairs(messages);
  return {
    instructions: system.map((one) => one.text).join("\n"),
    tools: tools.map(({ name }) => name),
    messages,
  };
}

/** `blocks` and `stop` let a test add what only Anthropic sends. */
function render({ text, reasoning, calls = [], finish, usage, blocks = [], stop }, body) {
  const content = [
    ...(reasoning
      ? [{ type: "thinking", thinking: reasoning, signature: signatureOf(reasoning, body.model) }]
      : []),
    ...blocks,
    ...(text ? [{ type: "text", text }] : []),
    ...calls.map(({ tool, args }) => ({
      type: "tool_use",
      id: `toolu_${randomBytes(8).toString("hex")}`,
      name: tool,
      input: args,
    })),
  ];
  const { inputTokens = 10, outputTokens = 5, cachedTokens = 0, cacheWriteTokens = 0 } = usage ?? {};
  const counts = {
    input_tokens: inputTokens - cachedTokens - cacheWriteTokens,
    output_tokens: outputTokens,
    cache_read_input_tokens: cachedTokens,
    cache_creation_input_tokens: cacheWriteTokens,
  };
  const stop_reason =
    stop ??
    { truncated: "max_tokens", refused: "refusal" }[finish] ??
    (calls.length > 0 ? "tool_use" : "end_turn");
  const message = { id: "msg_1", type: "message", role: "assistant", model: body.model, usage: counts };
  const sse = (events) =>
    events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join("");
  return {
    whole: { ...message, content, stop_reason },
    events: sse([
      { type: "message_start", message: { ...message, content: [] } },
      ...content.flatMap(eventsOf),
    ]),
    lastEvents: sse([
      { type: "message_delta", delta: { stop_reason }, usage: counts },
      { type: "message_stop" },
    ]),
  };
}

function eventsOf(whole, index) {
  const { text = "", thinking = "", signature, input } = whole;
  const emptied =
    { text: { text: "" }, thinking: { thinking: "", signature: "" } }[whole.type] ?? (input && { input: {} });
  const deltas = [
    ...pieces(text).map((piece) => ({ type: "text_delta", text: piece })),
    ...pieces(thinking).map((piece) => ({ type: "thinking_delta", thinking: piece })),
    ...(signature ? [{ type: "signature_delta", signature }] : []),
    ...pieces(JSON.stringify(input) ?? "").map((piece) => ({
      type: "input_json_delta",
      partial_json: piece,
    })),
  ];
  return [
    { type: "content_block_start", index, content_block: { ...whole, ...emptied } },
    ...deltas.map((delta) => ({ type: "content_block_delta", index, delta })),
    { type: "content_block_stop", index },
  ];
}

export const anthropicApi = { read, render, errorBody: (error) => ({ type: "error", error }) };
