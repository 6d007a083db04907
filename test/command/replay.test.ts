import { existsSync } from "node:fs";
import { join } from "node:path";
import { inspectAgents } from "@holdpoint/runtime";
import { StoreReader } from "@holdpoint/store";
import { defineWorkflow } from "holdpoint";
import { expect, inject, onTestFinished, test } from "vitest";
import { replayThreads } from "../../apps/cli/src/replay/replay-threads.ts";
import { load } from "../compatibility/redis-dump.ts";
import { startNode } from "../scale/redis-nodes.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, readJsonLines, repo, scratchDir } from "../support/processes.ts";
import { contentsOf } from "../support/redis-contents.ts";
import { configWith } from "./replay.config.ts";

async function replay({ prefix }, change = "", args = ["--json"]) {
  const RAN = join(scratchDir(), "ran");
  const env = { REDIS_URL: inject("redisUrl"), HOLDPOINT_PREFIX: prefix, CHANGE: change, RAN };
  const run = holdpoint(["replay", "--config", join(repo, "test/command/replay.config.ts"), ...args], {
    env,
  });
  const code = await run.exited;
  expect(existsSync(RAN)).toBe(false);
  return {
    code,
    stdout: run.stdout,
    stderr: run.stderr,
    ...(args.includes("--json") && JSON.parse(run.stdout)),
  };
}

async function waitingFleet() {
  const fleet = await startFleet(configWith());
  for (const id of ["trip", "boss", "author"]) {
    await fleet.client.start(id, "Go", { id, requester: "ana" });
    await fleet.pending(id);
  }
  return fleet;
}

test("each change is found at its step, and a harmless one is not", async () => {
  const fleet = await waitingFleet();
  await fleet.client.thread("trip").pause();
  const expected = {
    "": [],
    added: [],
    reworded: ["trip ask_again sign-off"],
    stricter: ["trip ask_again sign-off"],
    "not the requester": ["trip ask_again sign-off"],
    "no silence": ["trip ask_again sign-off"],
    "other seat": ["trip stop book"],
    unlisted: ["trip stop pay"],
    "top renamed": ["trip stop sign-off"],
    "tool gone": ["clerk stop pay"],
    refuses: ["clerk stop pay"],
    fills: ["clerk ask_again pay"],
    "stricter call": ["clerk ask_again pay"],
    "stricter review": ["author ask_again"],
    renamed: ["clerk stop"],
  };
  // Starting the command for each of these would be slow.
  const reader = await StoreReader.open(inject("redisUrl"), fleet.prefix);
  onTestFinished(() => reader.close());
  const found = {};
  for (const change of Object.keys(expected)) {
    const { checked, findings } = await replayThreads(reader, inspectAgents(configWith(change)));
    expect(checked).toBe(4);
    found[change] = findings.map(({ agent, outcome, step = "" }) => `${agent} ${outcome} ${step}`.trim());
  }
  expect(found).toEqual(expected);
  expect(await replay(fleet, "other seat")).toMatchObject({
    code: 1,
    ok: false,
    findings: [{ threadId: "trip", outcome: "stop", step: "book" }],
  });
});

test("another config's threads are left out, and a renamed sub-agent is found with no worker running", async () => {
  const fleet = await waitingFleet();
  const other = defineWorkflow({ name: "other", run: (_, step) => step.approve("ok", "Fine?") });
  const worker = await fleet.addWorker({ agents: [other] });
  await fleet.pending((await fleet.client.start("other", "Go")).id);
  expect(await replay(fleet)).toMatchObject({ code: 0, ok: true, skipped: { other: 1 } });

  await Promise.all([worker, ...fleet.workers].map((one) => one.stop()));
  const { code, stdout, stderr } = await replay(fleet, "renamed", []);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^boss~\w+ \(clerk\) would stop: .*\nOf 4 thread\(s\) in flight, 3 would go on/);
  expect(stderr).toContain("other (1)");
  expect(await replay(fleet, "renamed", ["--json", "--agent", "trip"])).toMatchObject({
    code: 0,
    checked: 1,
  });
  expect(await replay(fleet, "", ["--agent", "tirp"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("trip"),
  });
});

test("among thousands of threads, some of them moving, only an unreadable one is listed", async () => {
  const fleet = await startFleet(configWith());
  await fleet.pending((await fleet.client.start("trip", "Go", { id: "broken" })).id);
  await fleet.store.redis.lset(fleet.store.keys.log("thread:broken"), 1, "not an event");
  for (let round = 0; round < 40; round++)
    await Promise.all(Array.from({ length: 50 }, () => fleet.client.start("trip", "Go")));
  const replaying = replay(fleet);
  let isDone = false;
  void replaying.finally(() => (isDone = true));
  for (const { id, threadId } of await fleet.all("/v1/requests?status=pending"))
    if (!isDone && threadId !== "broken") await fleet.answer(id, { decision: "approve" });
  const { findings, checked } = await replaying;
  expect(findings).toMatchObject([
    { threadId: "broken", outcome: "stop", reason: expect.stringContaining("doctor") },
  ]);
  expect(checked).toBeGreaterThan(1_000);
}, 120_000);

test("the last release's threads are replayed, and Redis stays exactly as it was", async () => {
  const { redis, port } = await startNode(onTestFinished, ["appendonly yes"]);
  await load(redis, readJsonLines(join(repo, "test/compatibility/format-1.jsonl")).slice(1));
  const before = await contentsOf(redis);
  const run = holdpoint(
    ["replay", "--json", "--config", join(repo, "test/compatibility/format-1.config.ts")],
    {
      env: { REDIS_URL: `redis://127.0.0.1:${port}` },
    },
  );
  await run.exited;
  expect(JSON.parse(run.stdout)).toEqual({ ok: true, checked: 10, findings: [], skipped: {} });
  expect(await contentsOf(redis)).toEqual(before);
});
