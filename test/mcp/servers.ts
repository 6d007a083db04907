import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { createServer as createEverything } from "@modelcontextprotocol/server-everything/dist/server/index.js";
import { onTestFinished } from "vitest";
import { standIn } from "../channels/scene.ts";
import { repo } from "../support/processes.ts";

export function overStdio(name: "filesystem" | "everything", ...args: string[]) {
  return {
    command: process.execPath,
    args: [join(repo, `node_modules/@modelcontextprotocol/server-${name}/dist/index.js`), ...args],
  };
}

/** server-everything behind a listener of ours, because its own binds every interface. */
export async function everythingOverHttp() {
  const headers = { authorization: "Bearer for-tests" };
  const sessions = new Map();
  const calls = [];
  const ended = [];
  const listener = createServer(async (request, response) => {
    if (request.headers.authorization !== headers.authorization) return void response.writeHead(401).end();
    const id = request.headers["mcp-session-id"];
    const transport = id ? sessions.get(id) : await openSession();
    if (!transport) return void response.writeHead(404).end();
    await transport.handleRequest(request, response);
  });

  async function openSession() {
    const id = randomUUID();
    const transport = new StreamableHTTPServerTransport({
      sessionIdGenerator: () => id,
      onsessionclosed: () => void ended.push(id),
    });
    transport.onmessage = (message) =>
      void (message.method === "tools/call" && calls.push(message.params.name));
    const { server, cleanup } = createEverything();
    onTestFinished(() => cleanup(id));
    await server.connect(transport);
    sessions.set(id, transport);
    return transport;
  }

  const crash = () => {
    sessions.clear();
    listener.closeAllConnections();
  };
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    listener.close();
    crash();
  });
  return {
    server: { url: `http://127.0.0.1:${listener.address().port}/mcp`, headers },
    calls,
    ended,
    sessions,
    crash,
  };
}

const results = {
  initialize: {
    protocolVersion: "2025-11-25",
    capabilities: { tools: {} },
    serverInfo: { name: "hand-made", version: "1" },
  },
  "tools/list": { tools: [{ name: "look", inputSchema: { type: "object" } }] },
};

/** A server of one tool, for what real ones will not do on demand. `answer` may give any part of a reply. */
export function handMadeServer(answer) {
  return standIn(async (request, body) => {
    if (request.method !== "POST") return { status: 405 };
    const message = JSON.parse(body);
    if (message.id === undefined) return { status: 202 };
    const {
      status,
      headers,
      error,
      result = results[message.method] ?? {},
    } = (await answer(message, request)) || {};
    return { status, headers, json: { jsonrpc: "2.0", id: message.id, ...(error ? { error } : { result }) } };
  });
}
