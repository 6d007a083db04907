import { randomBytes } from "node:crypto";
import type { JsonObject } from "@holdpoint/core";
import { z } from "zod";
import {
  type Api,
  defaultUsage,
  pieces,
  Rejection,
  type Rendered,
  type Reply,
  type SeenMessage,
  type SeenRequest,
  seenArgs,
  writtenArgs,
} from "./protocol.ts";
import {
  callName,
  checkJsonMode,
  checkPairs,
  checkSchema,
  formatFields,
  imageUrl,
  joined,
  pdfFields,
  toolFields,
} from "./rules.ts";

const callId = z.string().min(1).max(40);
const content = z.union([
  z.string(),
  z
    .array(z.object({ text: z.string().optional() }))
    .transform((parts) => parts.map(({ text }) => text).join("")),
]);
const userPart = z.union([
  z.object({ type: z.literal("text"), text: z.string() }).transform(({ text }) => text),
  z
    .object({ type: z.literal("image_url"), image_url: z.object({ url: imageUrl }) })
    .transform((part) => part.image_url.url),
  z.object({ type: z.literal("file"), file: z.object(pdfFields) }).transform(({ file }) => file.file_data),
]);
const toolCall = z.object({
  id: callId,
  type: z.literal("function"),
  function: z.object({ name: callName, arguments: z.string() }),
});
const message = z.discriminatedUnion("role", [
  z.object({ role: z.enum(["system", "developer"]), content }),
  z.object({ role: z.literal("user"), content: z.union([z.string(), z.array(userPart)]) }),
  z.object({
    role: z.literal("assistant"),
    content: content.nullish(),
    tool_calls: z.array(toolCall).min(1).optional(),
  }),
  z.object({ role: z.literal("tool"), content, tool_call_id: callId }),
]);
const request = z.object({
  model: z.string().min(1),
  messages: z.array(message).min(1),
  tools: z
    .array(z.object({ type: z.literal("function"), function: z.strictObject(toolFields) }))
    .min(1)
    .max(128)
    .optional(),
  response_format: z
    .union([
      z.object({ type: z.literal("json_schema"), json_schema: z.strictObject(formatFields) }),
      z.object({ type: z.enum(["json_object", "text"]) }),
    ])
    .optional(),
});

function read(body: JsonObject): Omit<SeenRequest, "body"> {
  const { messages: sent, tools = [], response_format: format } = request.parse(body);
  for (const { function: tool } of tools) checkSchema(tool.name, tool.parameters, tool.strict);
  if (format?.type === "json_schema")
    checkSchema("response_format", format.json_schema.schema, format.json_schema.strict);
  if (format?.type === "json_object") checkJsonMode(sent);
  if (body.stream_options && !body.stream) throw new Rejection("'stream_options' needs 'stream'");
  if (tools.length === 0 && ("tool_choice" in body || "parallel_tool_calls" in body)) {
    throw new Rejection("'tool_choice' and 'parallel_tool_calls' need 'tools'");
  }
  const messages = sent.flatMap((entry): SeenMessage[] => {
    if (entry.role === "tool") return [{ role: "tool", text: entry.content, callId: entry.tool_call_id }];
    if (entry.role !== "assistant")
      return entry.role === "user" ? [{ role: "user", ...joined([entry.content].flat()) }] : [];
    if (entry.content == null && !entry.tool_calls)
      throw new Rejection("An assistant message needs content or calls");
    const calls = entry.tool_calls?.map(({ id, function: call }) => ({
      id,
      tool: call.name,
      args: seenArgs(call.arguments),
    }));
    return [{ role: "assistant", text: entry.content ?? "", ...(calls ? { calls } : {}) }];
  });
  checkPairs(messages);
  const instructions = sent
    .filter(({ role }) => role === "system" || role === "developer")
    .map((entry) => entry.content);
  return { instructions: instructions.join("\n"), tools: tools.map((tool) => tool.function.name), messages };
}

function render(reply: Reply, body: JsonObject): Rendered {
  const { text = "", reasoning = "", finish, usage: counts = defaultUsage } = reply;
  const calls = (reply.calls ?? []).map(({ id, tool, args }) => ({
    id: id ?? `call_${randomBytes(12).toString("hex")}`,
    type: "function",
    function: { name: tool, arguments: writtenArgs(args) },
  }));
  const field = finish === "refused" ? "refusal" : "content";
  const reason = finish === "truncated" ? "length" : calls.length > 0 ? "tool_calls" : "stop";
  const usage = {
    prompt_tokens: counts.inputTokens,
    completion_tokens: counts.outputTokens,
    total_tokens: counts.inputTokens + counts.outputTokens,
    prompt_tokens_details: { cached_tokens: counts.cachedTokens ?? 0 },
    completion_tokens_details: { reasoning_tokens: counts.reasoningTokens ?? 0 },
  };
  const head = { id: `chatcmpl-${randomBytes(12).toString("hex")}`, created: 1, model: body.model };
  const message = {
    role: "assistant",
    content: null,
    [field]: text || null,
    ...(reasoning ? { reasoning_content: reasoning } : {}),
    ...(calls.length > 0 ? { tool_calls: calls } : {}),
  };
  const chunk = (fields: object): string =>
    `data: ${JSON.stringify({ ...head, object: "chat.completion.chunk", ...fields })}\n\n`;
  const deltas = [
    { role: "assistant", content: "" },
    ...pieces(reasoning).map((piece) => ({ reasoning_content: piece })),
    ...pieces(text).map((piece) => ({ [field]: piece })),
    ...calls.flatMap((call, index) => [
      { tool_calls: [{ ...call, index, function: { name: call.function.name, arguments: "" } }] },
      ...pieces(call.function.arguments).map((piece) => ({
        tool_calls: [{ index, function: { arguments: piece } }],
      })),
    ]),
  ];
  return {
    whole: {
      ...head,
      object: "chat.completion",
      choices: [{ index: 0, message, finish_reason: reason }],
      usage,
    },
    events: deltas.map((delta) => chunk({ choices: [{ index: 0, delta, finish_reason: null }] })).join(""),
    lastEvents: [
      chunk({ choices: [{ index: 0, delta: {}, finish_reason: reason }] }),
      body.stream_options ? chunk({ choices: [], usage }) : "",
      "data: [DONE]\n\n",
    ].join(""),
  };
}

export const chatApi: Api = { read, render };
