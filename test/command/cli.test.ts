import { readFileSync, writeFileSync } from "node:fs";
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
  expect([await run.exited, run.stdout]).toEqual([
    0,
    expect.stringMatching(/edit\] \nperson +approve \(by key:admin\)\n/),
  ]);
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

test("run --no-ask returns at the wait, a prefix names the request, and show tells what ran and who agreed", async () => {
  const { type, fleet } = await terminal();
  await fleet.client.putHuman({ id: "ana", name: "Ana" });
  const run = await type("run support Refund --no-ask");
  expect([run.code, run.out]).toEqual([3, expect.stringContaining("A person is needed")]);
  const [, request, thread] = /holdpoint answer (\w+).*threads tail (\w+)/s.exec(run.error);

  const refused = await Promise.all([type("answer req_ yes"), type(`answer ${request} maybe`)]);
  expect(refused.map(({ code }) => code)).toEqual([1, 1]);
  expect((await type(`answer ${request.slice(0, 9)} yes --as ana --args {"cents":2500}`)).out).toMatch(
    /Approved/,
  );
  await fleet.until(thread, "completed");
  const [shown, asked, audit, agents, agent] = await Promise.all(
    [
      `threads show ${thread.slice(0, 8)}`,
      `requests show ${request}`,
      "audit --by ana --outcome edited",
      "agents",
      "agents show support",
    ].map((line) => type(line)),
  );
  expect(shown.out).toMatch(
    /approve \(by ana\)\n.*edit +cents: 4900 → 2500\n.*run +refund {"orderId":"A-1","cents":2500}/,
  );
  expect(asked.out).toMatch(/edited +cents: 4900 → 2500.*ana, via admin:key:admin/s);
  expect(audit.out.split("\t").slice(1, 5)).toEqual(["edited", "refund", "ana", "admin:key:admin"]);
  expect([agents.out, agent.out]).toEqual([
    expect.stringMatching(/^support\tagent/),
    expect.stringContaining("refund (needs approval)"),
  ]);
});

test("a prefix of a chosen id shows a thread and never changes one, and a filter changes nothing without --yes", async () => {
  const { type, fleet } = await terminal();
  for (const id of ["order-12", "other-1", "other-2"])
    await (await fleet.client.start("support", `Task ${id}`, { id })).wait();
  const [shown, cancelled, several, unconfirmed, empty] = await Promise.all(
    [
      "threads show order-1",
      "threads cancel order-1",
      "threads show oth",
      "threads cancel --search other",
      ["threads", "cancel", "--search", "", "--yes"],
    ].map((line) => type(line)),
  );
  expect([shown.out, cancelled.error, several.error]).toEqual([
    expect.stringContaining("order-12"),
    expect.stringContaining("give that whole id"),
    expect.stringContaining("Several threads"),
  ]);
  expect([unconfirmed.code, empty.code, unconfirmed.out.match(/^\S+/gm)]).toEqual([
    1,
    1,
    ["other-1", "other-2"],
  ]);
  expect(await fleet.all("/v1/threads?status=cancelled")).toEqual([]);

  expect((await type("threads cancel --search other --yes")).out).toMatch(/2 cancelled\.\n$/);
  await type('threads signal order-12 paid {"ok":true}');
  expect((await fleet.events("order-12")).at(-1)).toMatchObject({
    type: "signal_received",
    name: "paid",
    data: { ok: true },
  });
});

test.each(["spaces-only-line", "indented-comment", "tab"])(
  "%s.env sets both of its variables",
  async (name) => {
    const cwd = scratchDir();
    const sample = readFileSync(join(import.meta.dirname, `inputs/${name}.env`), "utf8");
    writeFileSync(join(cwd, ".env"), `oops\n${sample}`);
    writeFileSync(
      join(cwd, "holdpoint.config.mjs"),
      "throw new Error('Got ' + process.env.FIRST + process.env.SECOND);",
    );
    const running = holdpoint(["eval", "cases.jsonl"], { cwd });
    await running.exited;
    expect(running.stderr).toMatch(/\.env, line 1, is left out.*Got 12/s);
  },
);
