import { exclusively } from "@holdpoint/store";
import { expect, test } from "vitest";
import { checkModel, checkOverdue, checkRecords, checkWorkers } from "../../apps/cli/src/data/checks.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";

const statusesOf = (checks) => checks.map(({ status }) => status);

test("retention deletes what has ended, and only for its own config's agents", async () => {
  const fleet = await startFleet(
    { ...shop().config, retention: 50 },
    { workers: 2, worker: { leaseMs: 1_000 } },
  );
  await fleet.addWorker(shop({ name: "kept", script: report }).config);
  await (await fleet.client.start("kept", "Hi", { id: "kept" })).result();
  for (const id of ["waiting", "ended"]) await fleet.client.start("support", "Refund", { id });
  const waiting = await fleet.pending("waiting");
  await fleet.answer((await fleet.pending("ended")).id, { decision: "approve" });
  const ask = async () =>
    (await fleet.api("POST", "/v1/requests", { kind: "question", message: "Well?" })).body.id;
  const [pending, answered] = [await ask(), await ask()];
  await fleet.answer(answered, { text: "Yes" });
  const ids = async (path) => (await fleet.all(path)).map(({ id }) => id).sort();
  await expect.poll(() => ids("/v1/threads")).toEqual(["kept", "waiting"]);
  await expect.poll(() => ids("/v1/requests")).toEqual([waiting.id, pending].sort());
});

test("a chore is done by one process at a time", async () => {
  const { store } = await startFleet(shop().config, { workers: 0 });
  const { opened, open } = gate();
  const first = exclusively(store, "chore", 0, () => opened);
  expect(await exclusively(store, "chore", 0, async () => {})).toBe(false);
  open();
  expect(await first).toBe(true);
  expect(await exclusively(store, "chore", 0, async () => {})).toBe(true);
});

test("the doctor rebuilds snapshots from logs, and never from a short log", async () => {
  const fleet = await startFleet(shop().config, { archive: null });
  const { store } = fleet;
  for (const id of ["garbled", "wrong", "short"])
    await fleet.pending((await fleet.client.start("support", "Refund", { id })).id);
  await fleet.workers[0].stop();
  expect(await checkRecords(store, false)).toMatchObject([
    { status: "ok", message: expect.stringMatching(/^6 read/) },
  ]);
  const wrong = { ...(await store.threads.get("wrong")).state, steps: 9 };
  await store.redis.hset(store.keys.record("thread:wrong"), "state", JSON.stringify(wrong));
  await store.redis.hset(store.keys.record("thread:garbled"), "state", "{");
  await store.redis.rpop(store.keys.log("thread:short"));
  expect(statusesOf(await checkRecords(store, false))).toEqual(["failed", "failed", "failed"]);
  expect(statusesOf(await checkRecords(store, true))).toEqual(["warning", "warning", "failed"]);
  expect(await checkRecords(store, false)).toMatchObject([
    { message: expect.stringMatching(/^thread:short/) },
  ]);
  await fleet.addWorker();
  await fleet.answer((await fleet.pending("garbled")).id, { decision: "approve" });
  await fleet.until("garbled", "completed");
});

test("the doctor sees missing workers, overdue work and a model that is down", async () => {
  const { store, workers, client } = await startFleet(shop().config);
  expect(statusesOf([...(await checkWorkers(store, [])), ...(await checkOverdue(store))])).toEqual([
    "ok",
    "ok",
    "ok",
  ]);
  await workers[0].stop();
  expect(statusesOf(await checkWorkers(store, []))).toEqual(["failed", "warning"]);
  await client.start("support", "Refund", { id: "late" });
  await store.redis.zadd(`${store.keys.partitions[0]}queued:threads-support`, 1, "thread:late");
  expect(statusesOf([...(await checkWorkers(store, [])), ...(await checkOverdue(store))])).toEqual([
    "failed",
    "failed",
    "failed",
  ]);
  expect(await checkModel({ name: "m", respond: () => Promise.reject(new Error("Bad key")) })).toMatchObject({
    status: "failed",
    message: "m: Bad key",
  });
});
