import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text as readText } from "node:stream/consumers";
import type { JsonObject } from "@holdpoint/core";
import { z } from "zod";
import { chatApi } from "./openai/chat.ts";
import {
  type Api,
  type Decide,
  type Decision,
  Rejection,
  type Rendered,
  type Reply,
} from "./openai/protocol.ts";
import { responsesApi } from "./openai/responses.ts";

export type { Decide, Decision, Reply, SeenMessage, SeenRequest } from "./openai/protocol.ts";

const apis: [RegExp, Api][] = [
  [/^\/v1\/responses$/, responsesApi],
  [/^\/v1\/chat\/completions$/, chatApi],
];

export interface OpenAiServer {
  /** The base URL, ending in `/v1`. */
  url: string;
  /** Every request body, refused or not. */
  requests: JsonObject[];
  /** The URL and headers of each of `requests`. */
  envelopes: { url: string; headers: IncomingHttpHeaders }[];
  /** Why each request that broke the protocol got its 400. */
  rejections: string[];
  /** How many requests are neither answered nor given up by their client. */
  inFlight(): number;
  close(): Promise<void>;
}

/** A stand-in on loopback for OpenAI, and for any `otherApis`. It checks each request as the service would, then asks `decide`. */
export async function startOpenAiServer(decide: Decide, otherApis: typeof apis = []): Promise<OpenAiServer> {
  const seen: Pick<OpenAiServer, "requests" | "envelopes" | "rejections"> = {
    requests: [],
    envelopes: [],
    rejections: [],
  };
  let inFlight = 0;

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { url = "", headers, method } = request;
    const api = [...apis, ...otherApis].find(([path]) => path.test(url.replace(/\?.*/, "")))?.[1];
    if (!api || method !== "POST") return sendError(response, { status: 404, error: `Invalid URL ${url}` });
    const body: JsonObject = JSON.parse(await readText(request));
    seen.requests.push(body);
    seen.envelopes.push({ url, headers });
    let history: ReturnType<Api["read"]>;
    try {
      history = api.read(body);
    } catch (error) {
      const { message, code } =
        error instanceof z.ZodError ? new Rejection(z.prettifyError(error)) : (error as Rejection);
      seen.rejections.push(message);
      return sendError(response, { status: 400, error: { message, code } }, api);
    }
    const decision = await decide({ body, ...history });
    if ("error" in decision) return sendError(response, decision, api);
    const stream = Boolean(body.stream) || url.includes(":streamGenerateContent");
    if (!("raw" in decision)) return sendReply(response, api.render(decision, body), decision, stream);
    response.writeHead(decision.status ?? 200, decision.headers);
    if (decision.cut) cut(response, decision.raw, decision.cut);
    else response.end(decision.raw);
  }

  const server = createServer((request, response) => {
    inFlight += 1;
    response.on("close", () => {
      inFlight -= 1;
    });
    // Not a 500, which would be retried and so hide a fault in the test.
    handle(request, response).catch((error) =>
      sendError(response, { status: 400, error: `Stand-in: ${error}` }),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    ...seen,
    inFlight: () => inFlight,
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function sendError(
  response: ServerResponse,
  { status, error, headers }: Extract<Decision, { error: unknown }>,
  api?: Api,
): void {
  const type = status >= 500 ? "server_error" : "invalid_request_error";
  const fields = typeof error === "string" ? { message: error } : error;
  if (!response.headersSent) response.writeHead(status, { "content-type": "application/json", ...headers });
  const forOpenAi = { error: { type, param: null, code: null, ...fields } };
  response.end(JSON.stringify(api?.errorBody?.({ type, ...fields }, status) ?? forOpenAi));
}

function sendReply(response: ServerResponse, rendered: Rendered, reply: Reply, stream: boolean): void {
  response.writeHead(200, { "content-type": stream ? "text/event-stream" : "application/json" });
  const whole = JSON.stringify(rendered.whole);
  const [start, rest] = stream
    ? [rendered.events, rendered.lastEvents]
    : [whole.slice(0, -2), whole.slice(-2)];
  if (reply.cut) cut(response, start, reply.cut);
  else response.end(start + rest);
}

function cut(response: ServerResponse, start: string, how: Reply["cut"]): void {
  response.write(start, () => {
    if (how === "break") response.socket?.end();
    if (how === "end") response.end();
  });
}
