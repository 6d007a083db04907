import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reach } from "../support/api.ts";
import { deployment, holdpoint, readJsonLines, repo, scratchDir } from "../support/processes.ts";

const examples = join(repo, "examples/holdpoint.config.ts");

test("a refund is paid once although every worker is replaced while its approval waits", async () => {
  const dir = scratchDir();
  const fleet = deployment({ EXAMPLE_DATA_DIR: dir });
  const server = await fleet.server();
  const [first, second] = await Promise.all([fleet.worker(examples), fleet.worker(examples)]);
  const thread = await server.client.start("support", "Please refund order A-1001.");
  const request = await server.pending(thread.id);

  expect(await first.kill("SIGTERM")).toBe(0);
  await second.kill("SIGKILL");
  await Promise.all([fleet.worker(examples), fleet.worker(examples)]);
  await server.answer(request.id, { decision: "approve" });

  expect(await thread.result()).toMatch(/Refunded \$49\.00/);
  expect(readJsonLines(join(dir, "refunds.jsonl"))).toMatchObject([{ orderId: "A-1001", cents: 4900 }]);
  expect(await server.kill("SIGTERM")).toBe(0);
});

test("the calculator works from its input, and asks when that is unclear", async () => {
  const fleet = deployment();
  const [server] = await Promise.all([fleet.server(), fleet.worker(examples)]);
  const clear = await server.client.start("calculator", "multiply 3 and 4, then divide by 2 and add 12");
  expect(await clear.result()).toMatch(/\b18\b/);

  const unclear = await server.client.start("calculator", "multiply 3 and FD*(#F&&");
  await server.answer((await server.pending(unclear.id)).id, { text: "14" });
  expect(await unclear.result()).toMatch(/\b42\b/);
});

test("dev keeps a waiting approval across a restart, and its link answers it", async () => {
  const cwd = scratchDir();
  const start = async () => {
    const dev = holdpoint(["dev", "--example"], { cwd, env: { PORT: "0" } });
    const [, link] = await dev.printed(/Waiting for your answer \(refund\):\s+(\S+)\n/);
    return { dev, link };
  };
  expect(await (await start()).dev.kill("SIGINT")).toBe(0);

  const { dev, link } = await start();
  await fetch(link, { method: "POST", body: new URLSearchParams({ decision: "approve" }) });
  await expect.poll(() => readJsonLines(join(cwd, ".holdpoint/example/refunds.jsonl"))).toHaveLength(1);
  expect((await reach(new URL(link).origin).api("GET", "/v1/threads")).status).toBe(401);
  expect(await dev.kill("SIGTERM")).toBe(0);
});

test.each([
  [["--yes"], "", 0, /Refunded \$49\.00/],
  [[], 'e\n{"cents": 1000}\n', 0, /Refunded \$10\.00/],
  [[], "", 1, /nothing was approved/],
])("demo %j with the input %j exits %i", async (flags, input, code, told) => {
  const cwd = scratchDir();
  // A project's own channels must stay out of it. A process that loaded these would not start.
  writeFileSync(join(cwd, ".env"), "HOLDPOINT_CHANNELS_MODULE=missing.mjs\n");
  const demo = holdpoint(["demo", ...flags], { cwd, input });
  expect([await demo.exited, demo.stdout + demo.stderr]).toEqual([code, expect.stringMatching(told)]);
  expect(demo.stdout).toContain("not an LLM");
});

test("a channel of one's own is loaded from its module, and sent to", async () => {
  const module = join(scratchDir(), "channels.mjs");
  writeFileSync(
    module,
    'export default [{ name: "pager", send: async ({ address }) => console.log("paged", address) }];',
  );
  const fleet = deployment({ HOLDPOINT_CHANNELS_MODULE: module });
  const [server, worker] = await Promise.all([fleet.server(), fleet.worker(examples)]);
  await server.api("POST", "/v1/humans", {
    id: "ana",
    name: "Ana",
    channels: [{ channel: "pager", address: "7" }],
  });
  await server.api("POST", "/v1/requests", { kind: "question", message: "Awake?", from: ["ana"] });
  expect(await worker.printed(/^paged (.*)$/m)).toContain("7");
});

test("a machine without Redis is told what to install, without a stack trace", async () => {
  const demo = holdpoint(["demo"], { env: { PATH: "", XDG_CACHE_HOME: scratchDir() } });
  expect([await demo.exited, demo.stderr]).toEqual([
    1,
    expect.stringMatching(/^Holdpoint needs Redis.*\nRun .*\n$/),
  ]);
});

test.each(["ts", "mjs"])("a .%s config outside any project finds holdpoint and zod", async (ending) => {
  const config = join(scratchDir(), `holdpoint.config.${ending}`);
  writeFileSync(
    config,
    `import { defineAgent, defineConfig } from "holdpoint";
     import { z } from "zod";
     const agent = defineAgent({ name: "lone", model: "gpt-test", instructions: "", input: z.string() });
     export default defineConfig({ agents: [agent] });`,
  );
  expect((await deployment().worker(config)).stdout).toContain('"agents":["lone"]');
});

test.each([
  [["worker"], {}, /no holdpoint.config.ts here/],
  [["server"], {}, /REDIS_URL is not set/],
  [["server"], { REDIS_URL: "localhost" }, /REDIS_URL must look like/],
  [["server"], { HOLDPOINT_LEASE_MS: "5" }, /HOLDPOINT_LEASE_MS: Set it to a whole number from 1000/],
])("%j with %j says what is wrong in one line", async (args, env, cure) => {
  const running = holdpoint(args, { env });
  expect([await running.exited, running.stderr.trim().split("\n")]).toEqual([
    1,
    [expect.stringMatching(cure)],
  ]);
});
