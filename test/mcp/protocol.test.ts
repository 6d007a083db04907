import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { serve } from "@hono/node-server";
import { createMcpHandler, McpServer } from "@modelcontextprotocol/server";
import { defineWorkflow, mcpTools } from "holdpoint";
import { runThread } from "holdpoint/testing";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { deployment, scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";
import { everythingOverHttp } from "./servers.ts";

async function listening(server) {
  if (!server.listening) await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}/mcp` };
}

async function toolsOf(server) {
  const tools = await mcpTools(server, { approval: false });
  onTestFinished(() => tools.close());
  return tools;
}

test("the revision 2026-07-28 is spoken, a model gets a result's text, and a workflow its structured content", async () => {
  const handler = createMcpHandler(() => {
    const server = new McpServer({ name: "new", version: "1" });
    server.registerTool("look", { inputSchema: z.object({ id: z.string() }) }, ({ id }) => ({
      content: [{ type: "text", text: `${id} is blocked` }],
      structuredContent: { id, blocked: true },
    }));
    return server;
  });
  const revisions = new Set();
  const fetch = (request) =>
    revisions.add(request.headers.get("mcp-protocol-version")) && handler.fetch(request);
  const tools = await toolsOf(
    await listening(serve({ fetch, port: 0, hostname: "127.0.0.1", overrideGlobalObjects: false })),
  );
  const flow = defineWorkflow({
    name: "flow",
    tools,
    run: (_input, step) => step.tool("look", tools[0], { id: "a" }),
  });
  const { agent } = shop({ tools, script: [{ tool: "look", args: { id: "a" } }, report] });
  expect((await runThread(flow, "Go")).output).toEqual({ id: "a", blocked: true });
  expect((await runThread(agent, "Go")).output).toBe("a is blocked");
  expect([...revisions]).toEqual(["2026-07-28"]);
});

test.each(["end", "destroy"])(
  "a stream that is cut (%s) while the server lives on is a doubt at once",
  async (how) => {
    const results = {
      initialize: {
        protocolVersion: "2025-11-25",
        capabilities: { tools: {} },
        serverInfo: { name: "a", version: "1" },
      },
      "tools/list": { tools: [{ name: "pay", inputSchema: { type: "object" } }] },
      ping: {},
    };
    const server = createServer(async (request, response) => {
      if (request.method !== "POST") return response.writeHead(405).end();
      const { id, method } = JSON.parse(Buffer.concat(await request.toArray()).toString());
      if (method === "tools/call")
        return response
          .writeHead(200, { "content-type": "text/event-stream" })
          .write(": working\n\n", () => response[how]());
      if (!results[method]) return response.writeHead(id === undefined ? 202 : 400).end();
      response
        .writeHead(200, { "content-type": "application/json" })
        .end(JSON.stringify({ jsonrpc: "2.0", id, result: results[method] }));
    });
    const tools = await toolsOf(await listening(server.listen(0, "127.0.0.1")));
    const thread = await runThread(shop({ tools, script: [{ tool: "pay", args: {} }, report] }).agent, "Go");
    expect(thread.requests).toMatchObject([{ kind: "doubt" }]);
  },
);

test("a session is ended by `close`, and when a worker stops", async () => {
  const { server, ended } = await everythingOverHttp();
  await (await mcpTools(server)).close();
  expect(ended).toHaveLength(1);

  const config = join(scratchDir(), "config.mjs");
  writeFileSync(
    config,
    `import { defineAgent, mcpTools } from "holdpoint";
    const tools = await mcpTools(${JSON.stringify(server)});
    export default { agents: [defineAgent({ name: "a", model: "m", instructions: "Go", tools })] };`,
  );
  expect(await (await deployment().worker(config)).kill("SIGTERM")).toBe(0);
  expect(ended).toHaveLength(2);
});
