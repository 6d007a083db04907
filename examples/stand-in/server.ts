// No LLM is involved here. These are fixed rules behind the Chat Completions API, for trying Holdpoint without a key.
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { decide, type Entry } from "./decide.ts";
import { textOfPdf } from "./invoice-rules.ts";

const MAX_BODY_BYTES = 16 * 1024 * 1024;

const textOfPart = z
  .object({ text: z.string().default(""), file: z.object({ file_data: z.string() }).optional() })
  .transform(({ text, file }) => (file ? textOfPdf(file.file_data) : text));
const messageSchema = z.object({
  role: z.string(),
  content: z.union([z.string(), z.array(textOfPart).transform((parts) => parts.join("\n"))]).nullish(),
  tool_calls: z.array(z.unknown()).default([]),
});
const requestSchema = z.object({
  model: z.string(),
  messages: z.array(messageSchema),
  tools: z.array(z.object({ function: z.object({ name: z.string() }) })).default([]),
  stream: z.boolean().default(false),
});

/** Listens on a free loopback port, without keeping the process alive. Returns the base URL. */
export async function startStandIn(): Promise<string> {
  const server = createServer((request, response) => {
    respond(request, response).catch((error: unknown) => {
      const message = error instanceof z.ZodError ? z.prettifyError(error) : String(error);
      sendJson(response, 400, { error: { type: "invalid_request_error", message } });
    });
  });
  server.on("connection", (socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  // A proxy could not reach this server. The variable in lower case is the one that counts.
  const direct = process.env.no_proxy ?? process.env.NO_PROXY ?? "";
  if (direct !== "*") process.env.no_proxy = `${direct},${host}`;
  return `http://${host}/v1`;
}

async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
  if (request.url !== "/v1/chat/completions")
    throw new Error("The stand-in serves only /v1/chat/completions.");
  if (!(Number(request.headers["content-length"]) <= MAX_BODY_BYTES)) {
    throw new Error(`The stand-in needs a Content-Length of at most ${MAX_BODY_BYTES}.`);
  }
  const { model, messages, tools, stream } = requestSchema.parse(await json(request));
  const toolNames = tools.map((tool) => tool.function.name);
  const instructions = messages.find(({ role }) => role === "system")?.content ?? "";
  const decision = decide(messages.flatMap(entriesOf), toolNames, instructions);

  const id = randomUUID();
  const call = "call" in decision && {
    name: decision.call.tool,
    arguments: JSON.stringify(decision.call.args),
  };
  const message = {
    role: "assistant",
    content: "answer" in decision ? decision.answer : null,
    tool_calls: call ? [{ index: 0, id, type: "function", function: call }] : undefined,
  };
  const usage = { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 };
  const reply = { id, model, created: Math.floor(Date.now() / 1000), usage };
  const choice = { index: 0, finish_reason: call ? "tool_calls" : "stop" };
  if (!stream)
    return sendJson(response, 200, {
      ...reply,
      object: "chat.completion",
      choices: [{ ...choice, message }],
    });

  const chunk = { ...reply, object: "chat.completion.chunk", choices: [{ ...choice, delta: message }] };
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(`data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`);
}

function entriesOf({ role, content, tool_calls }: z.infer<typeof messageSchema>): Entry[] {
  const text = content ?? "";
  if (role === "user") return [{ kind: "message", text }];
  if (role === "tool") return [{ kind: "result", text }];
  return role === "assistant" && tool_calls.length === 0 ? [{ kind: "answer", text }] : [];
}

function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}
