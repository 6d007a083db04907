import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { createHoldpoint } from "holdpoint/embed";
import { build } from "vite";
import { expect, inject, test } from "vitest";
import { holdpoint as command, deployment, repo, scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";
import { embedder } from "./scene.ts";

/** A project in which the built package is installed. */
function project(files) {
  const dir = scratchDir();
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(repo, join(dir, "node_modules/holdpoint"));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
  return dir;
}

function node(file, cwd, env) {
  const { PATH, HOME, XDG_CACHE_HOME } = process.env;
  return promisify(execFile)(process.execPath, [file], {
    cwd,
    env: { PATH, HOME, XDG_CACHE_HOME, ...env },
    timeout: 50_000,
  });
}

/** It prints what it got, and which globals are no longer as they were. It ends without calling `process.exit`. */
const program = `
import v8 from "node:v8";
import { syncBuiltinESMExports } from "node:module";
const touched = [];
for (const [owner, name] of [[process, "exit"], [v8, "setFlagsFromString"]]) owner[name] = () => touched.push(name);
syncBuiltinESMExports();
const globals = () => ({
  Request, Response, fetch,
  listeners: ["SIGINT", "SIGTERM", "SIGHUP", "uncaughtException", "unhandledRejection"].map((name) => process.listenerCount(name)).join(),
  telemetry: globalThis[Symbol.for("opentelemetry.js.api.1")],
  dispatcher: globalThis[Symbol.for("undici.globalDispatcher.1")],
});
const before = globals();
const { defineWorkflow } = await import("holdpoint");
const { createHoldpoint } = await import("holdpoint/embed");
const run = async (input, step) => (await step.approve("go", input)).approved;
const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const holdpoint = await createHoldpoint({ config: { agents: [defineWorkflow({ name: "ask", run })] }, logger: quiet });
const thread = await holdpoint.client.start("ask", "May I?");
await thread.wait();
await holdpoint.client.answer((await thread.requests())[0], { decision: "approve" });
const page = await (await holdpoint.fetch(new Request("http://localhost/"))).text();
const script = await holdpoint.fetch(new Request(new URL(/src="(.*?)"/.exec(page)[1], "http://localhost/")));
const output = await thread.result();
const forgotten = (await holdpoint.client.start("ask", "For ever?")).result().catch(({ code }) => code);
const during = globals();
await holdpoint.stop();
touched.push(...Object.keys(before).filter((name) => before[name] !== during[name]));
console.log(JSON.stringify({ output, console: script.status, forgotten: await forgotten, touched }));
`;
const printed = { stdout: '{"output":true,"console":200,"forgotten":"stopped","touched":[]}\n', stderr: "" };

test("with no Redis named it starts its own, touches nothing global, and lets the process end by itself", async () => {
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:9", OTEL_EXPORTER_OTLP_TIMEOUT: "200" };
  expect(await node("app.mjs", project({ "app.mjs": program }), env)).toEqual(printed);
});

test("it runs from a bundle, with no package beside it", async () => {
  const [root, outDir] = [project({ "app.mjs": program }), scratchDir()];
  const output = { entryFileNames: "app.mjs", chunkFileNames: "[hash].mjs" };
  await build({
    root,
    configFile: false,
    logLevel: "error",
    ssr: { noExternal: true },
    build: { ssr: "app.mjs", outDir, minify: true, target: "node20", rolldownOptions: { output } },
  });
  expect(await node("app.mjs", outDir, deployment().env)).toEqual(printed);
});

test("a web tier, an embedded worker and a separate server are one fleet", async () => {
  const { embed, prefix } = embedder();
  const { config, ran } = shop();
  const web = await embed(config, { worker: false });
  const thread = await web.client.start("support", "Refund");
  const server = await deployment({ HOLDPOINT_PREFIX: prefix }).server();
  expect((await server.api("GET", "/v1/fleet")).body.workers).toEqual([]);
  expect((await thread.get()).status).toBe("queued");
  await embed(config, { adminKey: "the-key-of-another-process-1234" });
  await server.answer((await server.pending(thread.id)).id, { decision: "approve" });
  expect([await thread.result(), ran.length]).toEqual(["refunded 4900", 1]);
});

test("after a dev server's reloads there is one worker, which runs the latest code that works", async () => {
  const { embed, logs } = embedder();
  const hooks = [];
  const version = (name, onWorkerStart = () => hooks.push(`start ${name}`)) => ({
    ...shop({ script: () => name }).config,
    onWorkerStart,
    onWorkerStop: () => hooks.push(`stop ${name}`),
  });
  const [first, second] = [await embed(version("1")), await embed(version("2"))];
  await expect(embed(version("3", () => Promise.reject(new Error("No database"))))).rejects.toThrow(
    /onWorkerStart.*No database/,
  );
  expect(await (await first.client.start("support", "Hi")).result()).toBe("2");
  await first.stop();
  await second.stop();
  expect(hooks).toEqual(["start 1", "stop 1", "start 2", "stop 2", "start 2", "stop 2"]);
  expect(logs).toContainEqual(expect.objectContaining({ level: "info", message: "Worker is ready" }));
  await expect(second.client.threads()).rejects.toMatchObject({ code: "stopped" });
});

test.each([true, false])(
  "stopping the latest of several reloads stops all, with worker: %s",
  async (worker) => {
    const { embed } = embedder();
    const started = [];
    const version = (name) => ({ ...shop().config, onWorkerStart: () => started.push(name) });
    const [first, second] = [await embed(version("1"), { worker }), await embed(version("2"), { worker })];
    await second.stop();
    expect(started).toEqual(worker ? ["1", "2"] : []);
    await expect(first.client.threads()).rejects.toMatchObject({ code: "stopped" });
  },
);

test("two calls with the very same config each keep the instance open", async () => {
  const { embed } = embedder();
  const { config } = shop({ script: report });
  const [first, second] = [await embed(config), await embed(config)];
  await second.stop();
  expect(await (await first.client.start("support", "Hi")).result()).toBe("Hi");
});

test("a new instance opens only once the one before has closed", async () => {
  const { embed } = embedder();
  const hooks = [];
  const first = await embed({
    ...shop().config,
    onWorkerStop: () => sleep(300).then(() => hooks.push("stop")),
  });
  void first.stop();
  await embed({ ...shop().config, onWorkerStart: () => hooks.push("start") });
  expect(hooks).toEqual(["stop", "start"]);
});

test.each([
  [{ basePath: "agents" }, /basePath.*"\/agents"/],
  [{ config: undefined }, /config/],
  [{ redisURL: "x" }, /redisURL/],
  [{ redisUrl: "http://localhost" }, /redis/i],
])("the options %j are refused, with the cure", async (options, message) => {
  const given = { config: shop({ script: report }).config, redisUrl: inject("redisUrl"), ...options };
  await expect(createHoldpoint(given)).rejects.toThrow(message);
});

test("a worker's config imports through tsconfig's paths, and has its hooks run around the work", async () => {
  const cwd = project({
    "tsconfig.base.json": '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    "tsconfig.json": '{\n  // As editors write it.\n  "extends": "./tsconfig.base.json",\n}',
    "src/pool.ts": "export const pool: { state: string } = { state: 'closed' };",
    "holdpoint.config.ts": `
      import { defineConfig, defineWorkflow } from "holdpoint";
      import { pool } from "@/pool";
      export default defineConfig({
        agents: [defineWorkflow({ name: "read", run: async () => pool.state })],
        async onWorkerStart() { await new Promise((resolve) => setTimeout(resolve, 50)); pool.state = "open"; },
        onWorkerStop: () => console.log("The pool is closed"),
      });`,
  });
  const processes = deployment();
  const server = await processes.server();
  const worker = command(["worker"], { cwd, env: processes.env });
  await worker.printed(/Worker is ready/);
  expect(await (await server.client.start("read", "Go")).result()).toBe("open");
  expect([await worker.kill("SIGTERM"), worker.stdout]).toEqual([
    0,
    expect.stringContaining("The pool is closed"),
  ]);
});
