import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { program } from "../../apps/cli/src/program.ts";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, scratchDir } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

async function terminal(options) {
  const { config, ran } = shop(options);
  const fleet = await startFleet(config);
  const cwd = scratchDir();
  // As Notepad saves it.
  writeFileSync(
    join(cwd, ".env"),
    `\ufeffHOLDPOINT_URL=${fleet.url}\r\nHOLDPOINT_KEY="${adminKey}"\r\n`,
    "utf16le",
  );
  async function type(line, input = "") {
    const running = holdpoint(Array.isArray(line) ? line : line.split(" "), { cwd, input });
    return { code: await running.exited, out: running.stdout, error: running.stderr };
  }
  return { fleet, ran, cwd, type };
}

test("run follows a thread and asks in the terminal, where a tool's output cannot move the cursor", async () => {
  const { type } = await terminal({
    script: [lookUpCall, refundCall, report],
    lookUp: { execute: () => "\u001b[2Jgone" },
  });
  const { code, out } = await type("run support Refund", 'maybe\ne\n{"cents": 0}\ne\n{"cents": 7}\n');
  expect([code, out]).toEqual([0, expect.stringMatching(/\\u001b\[2Jgone.*Approve\?.*refunded 7\ndone/s)]);
  expect(out).not.toContain("\u001b");
});

test("a thread that run leaves waiting can be listed, answered, shown and forked", async () => {
  const { type, ran } = await terminal();
  expect(await type("run support Refund -m customer=c7")).toMatchObject({
    code: 3,
    error: expect.stringContaining("still waits"),
  });
  const [threads, requests] = await Promise.all([
    type("threads -m customer=c7"),
    type("requests list --json"),
  ]);
  const [id, agent, status] = threads.out.split("\t");
  expect([agent, status]).toEqual(["support", "waiting"]);

  const answer = ["answer", JSON.parse(requests.out)[0].id, "approve", "--args", '{"cents":5}'];
  expect((await type(answer)).out).toMatch(/Approved/);
  const [again, tail] = await Promise.all([type(answer), type(`threads tail ${id} --json`)]);
  expect([again.code, again.error]).toEqual([1, "This request is already approved.\n"]);
  expect(JSON.parse(tail.out.trim().split("\n").at(-1))).toMatchObject({ type: "thread_completed" });
  const [shown, forked] = await Promise.all([
    type(`threads show ${id}`),
    type(`threads fork ${id} --at 2 --json`),
  ]);
  expect(shown.out).toMatch(/status {4}completed.* {2}2 {2}call {4}refund/s);
  expect([JSON.parse(forked.out).forkedFrom, ran.length]).toEqual([{ threadId: id, seq: 2 }, 1]);
});

test("run leaves its question when the request is answered elsewhere", async () => {
  const { fleet, cwd } = await terminal();
  const run = holdpoint(["run", "support", "Refund"], { cwd });
  const [, id] = await run.printed(/Approve\?.*Thread (\w+)/s);
  await fleet.answer((await fleet.pending(id)).id, { decision: "approve" });
  expect([await run.exited, run.stdout]).toEqual([0, expect.stringMatching(/edit\] \nperson +approve\n/)]);
});

test("humans and keys are managed from the terminal", async () => {
  const { type, fleet } = await terminal();
  const [, made] = await Promise.all([
    type("humans add ana --group finance --channel test=a@b"),
    type("keys create approver --human ana"),
  ]);
  const me = () => fleet.api("GET", "/v1/requests", undefined, { key: made.out.trim() });
  expect([(await type("humans")).out, (await me()).status]).toEqual(["ana\tana\tfinance\ttest=a@b\n", 200]);
  await type(`keys revoke ${made.out.split("_")[1]}`);
  expect((await me()).status).toBe(401);
});

test.each([
  "threads list --limit many",
  "threads -s asleep",
  "dev --example -c a.ts",
  "eval a.csv --timeout soon",
])("%s is wrong usage, and exits 2", async (line) => expect(await holdpoint(line.split(" ")).exited).toBe(2));

test("a missing key is one sentence", async () => {
  const keyless = holdpoint(["threads"]);
  expect([await keyless.exited, keyless.stderr]).toEqual([
    1,
    expect.stringMatching(/^There is no key: .*\n$/),
  ]);
});

test("every command's help has an example", () => {
  const all = (command) => command.commands.flatMap((inner) => [inner, ...all(inner)]);
  const lacking = all(program).filter((command) => {
    let text = "";
    command.configureOutput({ writeOut: (piece) => (text += piece) }).outputHelp();
    return !/Examples?:\n.*holdpoint /.test(text);
  });
  expect([all(program).length > 20, lacking.map((command) => command.name())]).toEqual([true, []]);
});

test("dev reloads an agent that changed, and keeps the old one while the new does not load", async () => {
  const cwd = scratchDir();
  const write = (text) =>
    writeFileSync(
      join(cwd, "holdpoint.config.ts"),
      `import { defineAgent, defineConfig } from "holdpoint";
       const model = { name: "fixed", respond: async () => ({ text: ${text}, calls: [] }) };
       export default defineConfig({ agents: [defineAgent({ name: "a", model, instructions: "" })] });`,
    );
  async function said() {
    const run = holdpoint(["run", "a", "Hi"], { cwd, input: "" });
    await run.exited;
    return /agent +(\w+)/.exec(run.stdout)?.[1];
  }
  write('"one"');
  const dev = holdpoint(["dev"], { cwd, env: { PORT: "0" } });
  await dev.printed(/Holdpoint is at/);
  write('"unclosed');
  await dev.printed(/could not be loaded/);
  expect(await said()).toBe("one");
  write('"two"');
  await dev.printed(/were reloaded/);
  expect([await said(), await dev.kill("SIGTERM")]).toEqual(["two", 0]);
});
