import { getRequestListener } from "@hono/node-server";
import compression from "compression";
import express from "express";
import fastify from "fastify";
import { Hono } from "hono";
import { describe, expect, test, vi } from "vitest";
import { openChat } from "../chat/scene.ts";
import { inBrowser, press, shows } from "../console/browser.ts";
import { reach } from "../support/api.ts";
import { gate } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";
import { embedder, serve } from "./scene.ts";

const { newPage, visit } = inBrowser();

/** Each mounts Holdpoint as the manual shows, beside a route of the application's own. */
const hosts = {
  Hono(holdpoint) {
    const app = new Hono()
      .all("/agents/*", (context) => holdpoint.fetch(context.req.raw))
      .get("/own", ({ text }) => text("Own"));
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
  Express: (holdpoint) =>
    express()
      .use(compression({ threshold: 0 }))
      .use("/agents", holdpoint.listener)
      .use(express.json())
      .get("/own", (_, response) => response.send("Own")),
  async Fastify(holdpoint) {
    const app = fastify().get("/own", () => "Own");
    const onRequest = (request, reply) => holdpoint.listener(request.raw, reply.hijack().raw);
    for (const path of ["/agents", "/agents/*"]) app.all(path, { onRequest }, () => {});
    await app.ready();
    return app.routing;
  },
};

async function host(mount, options, embedOptions = {}) {
  const { embed, notices } = embedder();
  const holdpoint = await embed(shop(options).config, { basePath: "/agents", ...embedOptions });
  const origin = await serve(await mount(holdpoint));
  return { origin, notices, holdpoint, server: reach(`${origin}/agents`) };
}

describe.each(Object.entries(hosts))("inside %s", (_, mount) => {
  test("the API and the answer page work under the base path, and the application keeps its routes", async () => {
    const { origin, server, notices } = await host(mount);
    const thread = await server.client.start("support", "Refund");
    await expect.poll(() => notices[0]?.link).toMatch(`${origin}/agents/answer/`);
    const page = await newPage();
    await page.goto(notices[0].link);
    await press(page, "Approve");
    expect(await thread.result()).toBe("refunded 4900");
    expect(page.url()).toContain("/agents/answer/");
    expect(await (await fetch(`${origin}/own`)).text()).toBe("Own");
    expect((await server.api("GET", "/openapi.json")).body.servers).toEqual([{ url: "/agents" }]);
  });

  test("text is not held back on its way, compressed or not", async () => {
    const [started, seen] = [gate(), gate()];
    async function write({ onText }) {
      await started.opened;
      onText("Hel");
      await seen.opened;
      return "Hello";
    }
    const { server } = await host(mount, { script: write });
    const chat = await openChat(await server.user("uma"));
    void chat.sendMessage({ text: "Hi" });
    await expect.poll(() => chat.messages).toHaveLength(2);
    started.open();
    await chat.shows("user: Hi", "assistant: Hel");
    seen.open();
    await chat.shows("user: Hi", "assistant: Hello");
  });

  test("the console asks for nothing outside the base path", async () => {
    const { server, origin } = await host(mount);
    const thread = await server.client.start("support", "Refund");
    const page = await visit(server);
    const asked = [];
    page.on("request", (request) => asked.push(request.url()));
    await page.goto(server.url);
    await press(page, "Approve");
    await press(page.getByRole("dialog"), "Approve");
    await page.goto(`${server.url}/#/threads/${thread.id}`);
    await shows(page.getByRole("main"), /refunded 4900/);
    expect(asked.filter((url) => url.startsWith(origin) && !url.startsWith(server.url))).toEqual([]);
    expect((await page.context().cookies()).map(({ path }) => path)).toEqual(["/agents"]);
  });
});

test("links and a channel's own address follow the public URL, and never a Host header", async () => {
  const channel = {
    name: "own",
    send: async () => {},
    receive: async (_, { inboundUrl }) => new Response(inboundUrl),
  };
  for (const [publicUrl, expected] of [
    ["https://app.example.com", "https://app.example.com/agents/channels/own"],
    ["https://app.example.com/agents/", "https://app.example.com/agents/channels/own"],
    [undefined, "http://localhost:3000/agents/channels/own"],
  ]) {
    const { fetch } = await embedder().embed(shop().config, {
      basePath: "/agents",
      publicUrl,
      channels: [channel],
    });
    const response = await fetch(new Request("https://evil.example/agents/channels/own", { method: "POST" }));
    expect(await response.text()).toBe(expected);
    expect((await fetch(new Request("https://app.example.com/agentsx/healthz"))).status).toBe(404);
  }
});

test("other origins are let in only if they are listed, only to the API, and never with cookies", async () => {
  async function allowed({ fetch }, origin, path = "/v1/threads") {
    const headers = { origin, "access-control-request-method": "POST" };
    const replies = ["OPTIONS", "GET"].map((method) =>
      fetch(new Request(`http://localhost${path}`, { method, headers })),
    );
    const [preflight, refusal] = await Promise.all(replies);
    expect(preflight.headers.has("access-control-allow-credentials")).toBe(false);
    return [preflight, refusal].map((reply) => reply.headers.get("access-control-allow-origin"));
  }
  const app = "https://app.example.com";
  expect(await allowed(await embedder().embed(shop().config), app)).toEqual([null, null]);
  vi.stubEnv("HOLDPOINT_ALLOWED_ORIGINS", `${app}/, http://localhost:5173`);
  const open = await embedder().embed(shop().config);
  expect(await allowed(open, app)).toEqual([app, app]);
  for (const origin of [`${app}.evil.example`, "http://app.example.com", "null"])
    expect(await allowed(open, origin)).toEqual([null, null]);
  expect(await allowed(open, app, "/console/session")).toEqual([null, null]);
});
