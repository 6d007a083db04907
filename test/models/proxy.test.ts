import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { standIn } from "../channels/scene.ts";
import { handMadeServer } from "../mcp/servers.ts";
import { adminKey } from "../support/api.ts";
import { provider } from "../support/native-models.ts";
import { deployment, holdpoint, repo, scratchDir } from "../support/processes.ts";

/** Forwards plain HTTP to loopback, whatever the host's name, and refuses each tunnel. It notes what it was asked. */
async function startProxy() {
  const asked = new Set();
  const proxy = createServer((request, response) => {
    const { hostname, port, pathname, search } = new URL(request.url);
    asked.add(hostname + pathname);
    const options = {
      host: "127.0.0.1",
      port,
      path: pathname + search,
      method: request.method,
      headers: request.headers,
    };
    const onward = httpRequest(options, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  }).on("connect", (request, socket) => {
    asked.add(`CONNECT ${request.url}`);
    socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close().closeAllConnections());
  return { asked, address: `127.0.0.1:${proxy.address().port}` };
}

test("models, MCP, webhooks and the command go through the proxy, except to hosts in NO_PROXY", async () => {
  const [proxy, models, direct] = [
    await startProxy(),
    await provider({ text: "Hi" }),
    await provider({ text: "Hi" }),
  ];
  const [mcp, hook] = [await handMadeServer(() => {}), await standIn(() => ({ json: {} }))];
  const named = (name, at) => (at.url ?? at).replace("127.0.0.1", `${name}.test`);
  const config = join(scratchDir(), "config.mjs");
  writeFileSync(
    config,
    `import { createAnthropic } from "${repo}/node_modules/@ai-sdk/anthropic/dist/index.mjs";
    import { defineAgent, mcpTools, openaiModel } from "holdpoint";
    const tools = await mcpTools({ url: "${named("mcp", mcp)}" });
    const models = {
      own: openaiModel({ model: "a", baseURL: "${named("openai", models)}" }),
      sdk: createAnthropic({ apiKey: "k", baseURL: "${named("anthropic", models)}" })("claude-sonnet-4-6"),
      direct: openaiModel({ model: "b", baseURL: "${direct.url}" }),
      secure: openaiModel({ model: "c", baseURL: "https://secure.test/v1" }),
    };
    export default { agents: Object.entries(models).map(([name, model]) => defineAgent({ name, model, tools, instructions: "Go" })) };`,
  );
  const env = { HTTP_PROXY: proxy.address, https_proxy: `http://${proxy.address}`, NO_PROXY: "127.0.0.1" };
  const site = deployment({
    ...env,
    HOLDPOINT_WEBHOOK_SECRET: `whsec_${"a".repeat(32)}`,
    HOLDPOINT_ALLOWED_HOSTS: new URL(named("hook", hook)).host,
  });
  const [server] = await Promise.all([site.server(), site.worker(config)]);
  await server.client.start("secure", "Go");
  await server.client.start("own", "Go", { callback: named("hook", hook) });
  for (const agent of ["sdk", "direct"]) {
    const run = holdpoint(["run", agent, "Go"], {
      env: { ...env, HOLDPOINT_URL: named("holdpoint", server), HOLDPOINT_KEY: adminKey },
    });
    expect([await run.exited, run.stdout]).toEqual([0, expect.stringContaining("Hi")]);
  }
  await expect
    .poll(() => [...proxy.asked])
    .toEqual(
      expect.arrayContaining([
        "mcp.test/",
        "openai.test/v1/responses",
        "anthropic.test/v1/messages",
        "hook.test/",
        "holdpoint.test/v1/threads",
        "CONNECT secure.test:443",
      ]),
    );
  expect([direct.requests.length, [...proxy.asked].join()]).toEqual([
    1,
    expect.not.stringContaining("127.0.0.1"),
  ]);
});
