import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { mcpTools } from "holdpoint";
import { expect, onTestFinished, test } from "vitest";
import { parametersOf, validName } from "../../packages/runtime/src/mcp/translate.ts";
import { jsonSchemaOf } from "../../packages/sdk/src/definition.ts";
import { startFleet } from "../support/fleet.ts";
import { deployment, scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";
import { everythingOverHttp, overStdio } from "./servers.ts";

const slow = { tool: "trigger-long-running-operation", args: { duration: 600, steps: 1 } };
const echo = { tool: "echo", args: { message: "again" } };

async function run(server, options, script) {
  const tools = await mcpTools(server, options);
  onTestFinished(() => tools.close());
  const fleet = await startFleet(shop({ tools, script: [...script, report] }).config);
  return { fleet, tools, thread: await fleet.client.start("support", "Go") };
}

/** server-everything, which first notes its pid, and which the end of its input does not stop. */
function tracked() {
  const file = join(scratchDir(), "pid");
  const { command, args } = overStdio("everything");
  const code = `fs.writeFileSync(process.env.PID_FILE, String(process.pid)); setTimeout(() => {}, 120000); import(${JSON.stringify(pathToFileURL(args[0]))})`;
  return {
    server: { command, args: ["-e", code], env: { PID_FILE: file } },
    pid: () => Number(readFileSync(file, "utf8")),
  };
}

test("files: bad arguments ask nobody, a write waits for approval, and a failure is a known one", async () => {
  const dir = realpathSync(scratchDir());
  const path = join(dir, "note.txt");
  const options = {
    allow: ["write_file", "read_text_file", "list_directory"],
    prefix: "fs_",
    tools: { read_text_file: { approval: false, repeatable: true } },
  };
  const { fleet, thread } = await run(overStdio("filesystem", dir), options, [
    { tool: "fs_write_file", args: { path } },
    { tool: "fs_read_text_file", args: { path } },
    { tool: "fs_write_file", args: { path, content: "draft" } },
    { tool: "fs_read_text_file", args: { path } },
  ]);
  const request = await fleet.pending(thread.id);
  expect(existsSync(path)).toBe(false);
  expect(
    (await fleet.store.threads.events(thread.id)).filter(({ type }) => /denied|failed/.test(type)),
  ).toMatchObject([
    { type: "call_denied", message: expect.stringContaining("content") },
    { type: "call_failed", message: expect.stringContaining("ENOENT") },
  ]);
  // The server marks it as read-only, which counts for nothing.
  expect(
    (await fleet.store.agents.get("support")).tools.find(({ name }) => name === "fs_list_directory"),
  ).toMatchObject({
    approval: "always",
    repeatable: false,
    parameters: { type: "object", required: ["path"] },
  });
  expect((await fleet.answer(request.id, { decision: "approve", args: { path, content: 1 } })).status).toBe(
    400,
  );
  await fleet.answer(request.id, { decision: "approve", args: { path, content: "edited" } });
  expect(await thread.result()).toBe("edited");
});

async function expectDoubtThenEcho({ fleet, thread }, reason: string) {
  const doubt = await fleet.pending(thread.id);
  expect(doubt.kind).toBe("doubt");
  expect(await fleet.store.threads.events(thread.id)).toContainEqual(
    expect.objectContaining({ type: "call_interrupted", reason }),
  );
  await fleet.answer(doubt.id, { decision: "failed" });
  expect(await thread.result()).toBe("Echo: again");
}

test("a child that dies in a call leaves a doubt, and the next call starts another", async () => {
  const { server, pid } = tracked();
  const running = await run(server, { approval: false }, [slow, echo]);
  await expect
    .poll(async () => (await running.fleet.store.threads.events(running.thread.id)).at(-1).type)
    .toBe("call_started");
  process.kill(pid(), "SIGKILL");
  await expectDoubtThenEcho(running, "outcome_unknown");
});

test.each(["outcome_unknown", "timeout"])(
  "over HTTP, a call that ends in %s is a doubt, and is sent once",
  async (reason) => {
    const { server, calls, crash } = await everythingOverHttp();
    const tools = { [slow.tool]: { timeout: reason === "timeout" ? "2s" : "5m" } };
    const running = await run(server, { approval: false, tools }, [slow, echo]);
    await expect.poll(() => calls).toHaveLength(1);
    if (reason !== "timeout") crash();
    await expectDoubtThenEcho(running, reason);
    expect(calls).toEqual([slow.tool, "echo"]);
  },
);

test("a session that the server forgot is opened again, and a picture becomes a file", async () => {
  const { server, sessions, calls } = await everythingOverHttp();
  const { fleet, thread } = await run(server, {}, [{ tool: "get-tiny-image", args: {} }]);
  const request = await fleet.pending(thread.id);
  sessions.clear();
  await fleet.answer(request.id, { decision: "approve" });
  const [file] = JSON.parse(await thread.result()).files;
  expect([file.mediaType, Buffer.from(await fleet.client.download(file)).toString("latin1", 1, 4)]).toEqual([
    "image/png",
    "PNG",
  ]);
  expect(calls).toHaveLength(1);
});

test("mistakes are refused at start", async () => {
  const { server } = await everythingOverHttp();
  await expect(mcpTools(server, { tools: { ecko: { forbidden: true } } })).rejects.toThrow(
    /no tool "ecko", only echo/,
  );
  await expect(mcpTools(server, { aproval: false })).rejects.toThrow(/aproval/);
  await expect(mcpTools({ url: server.url })).rejects.toThrow(/MCP server 127.0.0.1:\d+ cannot be used/);
  await expect(mcpTools({ command: join(scratchDir(), "missing") })).rejects.toThrow(/ENOENT/);
});

test("names are made valid and stay apart, and older schemas keep their meaning", async () => {
  const names = ["a_b", "a.b", "a/b", "x".repeat(100), "x".repeat(101)].map(validName);
  expect(new Set(names.filter((name) => /^[\w-]{1,64}$/.test(name))).size).toBe(5);
  const $defs = { n: { type: "number" } };
  const parameters = await parametersOf({
    type: "object",
    $defs,
    properties: { at: { type: "array", items: [{ $ref: "#/$defs/n" }] } },
  });
  expect(jsonSchemaOf(parameters)).toMatchObject({ type: "object", $defs });
  expect((await parameters.safeParseAsync({ at: [1] })).success).toBe(true);
  expect((await parameters.safeParseAsync({ at: ["1"] })).success).toBe(false);
});

test("keys that only a branch of the server's schema names are not taken for unknown ones", async () => {
  const oneOf = ["id", "url"].map((key) => ({ properties: { [key]: { type: "string" } }, required: [key] }));
  const parameters = await parametersOf({ type: "object", properties: { note: { type: "string" } }, oneOf });
  expect((await parameters.safeParseAsync({ id: "1" })).success).toBe(true);
  expect((await parameters.safeParseAsync({ note: "x" })).success).toBe(false);
});

test("the child ends with the worker", { timeout: 60_000 }, async () => {
  const { server, pid } = tracked();
  const config = join(scratchDir(), "holdpoint.config.mjs");
  writeFileSync(
    config,
    `import { defineAgent, mcpTools } from "holdpoint";
    const tools = await mcpTools(${JSON.stringify(server)});
    export default { agents: [defineAgent({ name: "a", model: { name: "m", respond() {} }, instructions: "Help.", tools })] };`,
  );
  const worker = await deployment().worker(config);
  // The child shares the worker's stderr, so that closes only once both have ended.
  expect(process.kill(pid(), 0)).toBe(true);
  expect(await worker.kill("SIGTERM")).toBe(0);
});
