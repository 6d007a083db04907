import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineTool, defineWorkflow } from "holdpoint";
import { expect, test } from "vitest";
import { z } from "zod";
import { readCases } from "../../apps/cli/src/evals/cases.ts";
import { pdf } from "../files/scene.ts";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, readJsonLines, repo, scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";

/** Its model calls the tool that the input names, and answers with the result. Each tool leaves a file. */
const config = `
import { writeFileSync } from "node:fs";
import { defineAgent, defineTool } from "holdpoint";
import { z } from "zod";
const tool = (name, options) => defineTool({
  name, description: "", parameters: z.looseObject({}), ...options,
  execute: () => (writeFileSync(name, ""), console.log("noise"), "real"),
});
const respond = async ({ messages: [first, , result] }) => ({
  text: result?.text ?? "", usage: { inputTokens: 3, outputTokens: 1 },
  calls: result ? [] : [{ tool: first.text, args: { orderId: "A-1", cents: 4900 } }],
});
export default { agents: [defineAgent({
  name: "support", instructions: "", model: { name: "m", respond },
  policy: ({ tool }) => (tool === "wire" ? "ask" : "allow"),
  tools: [tool("read", { repeatable: true }), tool("send"), tool("wire", { repeatable: true }),
    tool("refund", { repeatable: true, approval: true })],
})] };`;

function project(cases = []) {
  const cwd = scratchDir();
  writeFileSync(join(cwd, "holdpoint.config.mjs"), config);
  writeFileSync(join(cwd, "cases.jsonl"), cases.map((one) => JSON.stringify(one)).join("\n"));
  const run = async (args) => {
    const running = holdpoint(args, { cwd });
    const code = await running.exited;
    return { code, stdout: running.stdout, stderr: running.stderr };
  };
  const ran = () => ["read", "send", "wire", "refund"].filter((name) => existsSync(join(cwd, name)));
  return { cwd, run, ran };
}

test("only ungated repeatable tools run, unless flags say otherwise, and runs can be compared", async () => {
  const cases = ["read", "send", "wire", "refund"].map((input) => ({
    input,
    answers: ["approve"],
    expected: "real",
  }));
  const { cwd, run, ran } = project([
    ...cases,
    { input: "send", results: { send: "\x1b[2J" }, expected: "x" },
  ]);
  const first = await run(["eval", "cases.jsonl", "--out", "first"]);
  expect([first.code, ran()]).toEqual([4, ["read"]]);
  expect(first.stdout).toMatch(/Called but not run: send, wire, refund.*20\.0% \(1 of 5\).*30 in, 10 out/s);
  const thread = readFileSync(join(cwd, "first/line-5.txt"), "utf8");
  expect(thread).toMatch("result   \\u001b[2J");
  expect(first.stdout + thread).not.toMatch("\x1b");

  const flags = "--run-tools send,refund --block-tools read --compare first --min-accuracy 40% --json";
  const second = await run(["eval", "cases.jsonl", ...flags.split(" ")]);
  expect([second.code, ran()]).toEqual([0, ["read", "send", "refund"]]);
  expect(JSON.parse(second.stdout)).toMatchObject({
    accuracy: 0.4,
    comparison: { broken: [1], fixed: [2, 4] },
  });
});

test("a malformed case is reported with its line before anything runs", async () => {
  const { run, ran } = project([
    { input: "read", expected: "real" },
    { input: "read", expcted: "real" },
  ]);
  const { code, stderr } = await run(["eval", "cases.jsonl"]);
  expect([code, stderr, ran()]).toEqual([1, expect.stringContaining("line 2: It checks nothing"), []]);
});

test("a cell stays text wherever the agent takes text", async () => {
  const file = join(scratchDir(), "cases.csv");
  writeFileSync(file, "input.code,input.cents,expected\n107,5,paid\n");
  const input = z.object({ code: z.string(), cents: z.int() });
  const { cases } = await readCases(file, defineWorkflow({ name: "pay", input, run: async () => "paid" }));
  expect(cases).toMatchObject([{ input: { code: "107", cents: 5 } }]);
});

test("the example data set gives accuracy by label and a confusion table", async () => {
  const [config, file] = ["holdpoint.config.ts", "tickets/model-labelled.csv"].map((name) =>
    join(repo, "examples", name),
  );
  const { stdout } = await project().run(["eval", file, "--config", config, "--agent", "triage"]);
  expect(stdout).toMatch(/^shipping +4\/5 +80\.0%$/m);
  expect(stdout).toMatch(/^shipping +· +· +1 +· +4$/m);
  expect(stdout).toMatch("87.5% (21 of 24), with 6 left waiting");
});

test("a real thread is saved as a case, which passes without its side effect", async () => {
  const fleet = await startFleet(shop().config);
  const thread = await fleet.client.start("support", "refund");
  await fleet.answer((await fleet.pending(thread.id)).id, { decision: "approve" });
  await thread.result();
  const { cwd, run, ran } = project();
  // As `holdpoint dev` leaves them.
  mkdirSync(join(cwd, ".holdpoint"));
  writeFileSync(join(cwd, ".holdpoint/url"), fleet.url);
  writeFileSync(join(cwd, ".holdpoint/admin-key"), adminKey);
  const save = () => run(["save-case", thread.id, "cases.jsonl"]);
  expect((await save()).stderr).toBe("");
  expect((await save()).stderr).toMatch("already on line 1");
  expect(readJsonLines(join(cwd, "cases.jsonl"))).toMatchObject([
    { input: "refund", expected: "refunded 4900" },
  ]);
  expect([(await run(["eval", "cases.jsonl"])).code, ran()]).toEqual([0, []]);
});

test("a saved case keeps its tenant, and the result of a user's tool that has a built-in tool's name", async () => {
  const recall = defineTool({
    name: "recall",
    description: "",
    parameters: z.looseObject({}),
    execute: () => "back",
  });
  const script = [{ tool: "recall", args: { orderId: "A-1", cents: 4900 } }, report];
  const fleet = await startFleet(shop({ tools: [recall], script }).config);
  const thread = await fleet.inTenant("acme").client.start("support", "recall", { files: [pdf()] });
  await thread.result();
  const { cwd, run } = project();
  const env = { HOLDPOINT_URL: fleet.url, HOLDPOINT_KEY: adminKey };
  const saving = holdpoint(["save-case", thread.id, "cases.jsonl", "--tenant", "acme"], { cwd, env });
  expect([await saving.exited, saving.stderr]).toEqual([0, expect.stringContaining("files or signals")]);

  const onlyForAcme = 'policy: ({ tenant }) => (tenant === "acme" ? "allow" : "deny"),';
  const changed = config.replace('tool("read"', 'tool("recall"').replace(/policy: .*/, onlyForAcme);
  writeFileSync(join(cwd, "holdpoint.config.mjs"), changed);
  expect([(await run(["eval", "cases.jsonl"])).code, existsSync(join(cwd, "recall"))]).toEqual([0, false]);
});

test("the built holdpoint/testing runs a thread without loading a Redis client", () => {
  const code = `
    import { createRequire } from "node:module";
    import { defineAgent } from "holdpoint";
    import { runThread } from "holdpoint/testing";
    const agent = defineAgent({ name: "a", model: "m", instructions: "" });
    const { output } = await runThread(agent, "Hi", { model: ["Hello"] });
    const loaded = () => Object.keys(createRequire(import.meta.url).cache).some((path) => /ioredis|bullmq/.test(path));
    console.log(output, loaded(), await import("bullmq").then(loaded));`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", code], {
    cwd: repo,
    encoding: "utf8",
  });
  expect(printed).toBe("Hello false true\n");
});

test("once a tool says that it only reads, a repeatable one that writes does not run", async () => {
  const { cwd, run, ran } = project(["read", "send"].map((input) => ({ input, calls: [input] })));
  const withTools = (read) =>
    config.replace(
      'tool("read", { repeatable: true }), tool("send")',
      `tool("read", ${read}), tool("send", { repeatable: true })`,
    );
  writeFileSync(join(cwd, "holdpoint.config.mjs"), withTools("{ readOnly: true }"));
  expect([(await run(["eval", "cases.jsonl"])).stderr, ran()]).toEqual([
    expect.not.stringContaining("Warning"),
    ["read"],
  ]);

  writeFileSync(join(cwd, "holdpoint.config.mjs"), withTools("{ repeatable: true }"));
  expect([(await run(["eval", "cases.jsonl"])).stderr, ran()]).toEqual([
    expect.stringContaining("may write"),
    ["read", "send"],
  ]);
});
