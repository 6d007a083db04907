// half-written.jsonl is what the first release stored when its Redis user lost its channels. See make-half-written.ts.
import { join } from "node:path";
import { verifyRecords } from "@holdpoint/store";
import { expect, onTestFinished, test } from "vitest";
import { checkRecords } from "../../apps/cli/src/data/checks.ts";
import { load } from "../compatibility/redis-dump.ts";
import { startNode } from "../scale/redis-nodes.ts";
import { startFleet } from "../support/fleet.ts";
import { readJsonLines } from "../support/processes.ts";
import { contentsOf } from "../support/redis-contents.ts";
import config, { paid } from "./half-written.config.ts";

async function halfWritten() {
  const { redis, port } = await startNode(onTestFinished);
  await load(redis, readJsonLines(join(import.meta.dirname, "half-written.jsonl")));
  // The worker that made the data is gone, whatever the time is by this machine's clock.
  for (const name of ["thread:answered", "thread:stopped"])
    await redis.zadd("holdpoint:{p0}:due:threads-clerk", "XX", 1, name);
  const url = `redis://127.0.0.1:${port}`;
  return { redis, fleet: await startFleet(config, { url, prefix: "holdpoint", workers: 0 }) };
}

async function problemsOf(store) {
  const problems = [];
  for await (const { record, problem } of verifyRecords(store, false))
    if (problem) problems.push(`${record}: ${problem}`.replace(/req_\w+/g, "R").replace(/~\w+/g, "~"));
  return problems.map((problem) => problem.replace(" Run `holdpoint doctor --repair`.", "")).sort();
}

test("the doctor names each half-written commit, and changes nothing unless asked to", async () => {
  const { redis, fleet } = await halfWritten();
  const before = await contentsOf(redis);
  expect(await problemsOf(fleet.store)).toEqual([
    "request:R: It is left over from the deleted thread deleted.",
    "request:R: It is pending, but the thread cancelled does not wait for it.",
    "request:R: It is pending, but the thread cancelled-child~ does not wait for it.",
    "thread:answered: Its log has 5 events, not 4.",
    "thread:cancelled-child: It waits for its child cancelled-child~, which is cancelled.",
    "thread:cancelled-parent~: It has not ended, but the thread cancelled-parent above it no longer waits for it.",
    "thread:deleted~: It is left over from the deleted thread deleted.",
    "thread:no-child: It waits for its child no-child~, which does not exist.",
    "thread:no-request-with-timeout: It waits for the request R, which does not exist.",
    "thread:no-request: It waits for the request R, which does not exist.",
    "thread:stopped: Its log has 5 events, not 4.",
  ]);
  expect(await contentsOf(redis)).toEqual(before);
});

test("after a repair every thread goes on, and only what people approved is paid", async () => {
  const { redis, fleet } = await halfWritten();
  const repairedAt = Date.now();
  const checks = await checkRecords(fleet.store, true);
  expect(checks.filter(({ status }) => status !== "warning")).toEqual([]);
  expect(await problemsOf(fleet.store)).toEqual([]);
  expect(await redis.keys("holdpoint:{p0}:*deleted*")).toEqual([]);

  await fleet.addWorker();
  expect(await fleet.until("answered", "completed")).toMatchObject({ output: "paid 5" });
  expect((await fleet.until("cancelled-child", "completed")).output).toContain("clerk was cancelled");
  await fleet.until("stopped", "cancelled");
  const asked = await Promise.all(["no-request", "no-request-with-timeout", "no-child"].map(fleet.pending));
  expect(await fleet.all("/v1/requests?status=pending")).toHaveLength(3);
  // People get the whole of the time that they were promised.
  expect(Date.parse(asked[1].createdAt)).toBeGreaterThanOrEqual(repairedAt);
  expect(paid).toEqual([5]);

  for (const { id } of asked) await fleet.answer(id, { decision: "approve" });
  for (const id of ["no-request", "no-request-with-timeout", "no-child"]) await fleet.until(id, "completed");
  expect(paid.sort()).toEqual([5, 7, 8, 9]);
  expect(await problemsOf(fleet.store)).toEqual([]);
});
