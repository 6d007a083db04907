import { RedisMemory } from "@holdpoint/memory";
import { isUnavailable, randomId, Schedules, sha256, taskQueue } from "@holdpoint/store";
import { Queue } from "bullmq";
import { Cluster, Command } from "ioredis";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { checkRecords } from "../../apps/cli/src/data/checks.ts";
import { Replication } from "../../packages/store/src/connection/replication.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { redisCli, startCluster, until } from "./redis-nodes.ts";

const stops = [];
let cluster: Awaited<ReturnType<typeof startCluster>>;

// The first node has just the slots that the fleet under load uses, so that no time goes into moving empty ones.
// It keeps the last slot too, since a node without any would become a replica.
const lastSlot = 16_383;
const tags = ["p0", "p1", "shared", "tasks", "threads-support"];
const busySlots = [...tags, `m${sha256('"agent:support"')}`, `limit-${sha256("tool look_up ").slice(0, 24)}`]
  .map((tag) => new Command("get", [tag]).getSlot())
  .sort((a, b) => a - b);
beforeAll(async () => {
  const gaps = [-1, ...busySlots].map((slot, index) => [slot + 1, (busySlots[index] ?? lastSlot) - 1]);
  const shares = [
    [...busySlots, lastSlot].flatMap((slot) => [slot, slot]),
    gaps.slice(0, 4).flat(),
    gaps.slice(4).flat(),
  ];
  cluster = await startCluster((stop) => stops.push(stop), shares);
});
afterAll(() => Promise.all(stops.map((stop) => stop())));

const embedder = {
  name: "lengths",
  embed: async (texts) => texts.map((text) => Float32Array.of(1, text.length)),
};
const idOf = ({ redis }) => redis.cluster("MYID");
const slotOf = (key) => cluster.nodes[0].redis.cluster("KEYSLOT", key);

/** Tries again as a caller does after a 503. Any other failure is the test's. */
async function patiently(attempt) {
  for (;;) {
    try {
      const reply = await attempt();
      if (reply?.status !== 503) return reply;
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  }
}

async function ownerOf(slot) {
  const ranges = await cluster.nodes[0].redis.cluster("SLOTS");
  const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last);
  return cluster.nodes.find((node) => node.port === port);
}

/** Moves the slot of `key` as redis-cli does, but stops after the keys that `goesFirst` picks. Returns the rest of the move. */
async function moveHalfway(key, goesFirst) {
  const slot = await slotOf(key);
  const from = await ownerOf(slot);
  const to = cluster.nodes.find((node) => node !== from);
  const move = async (which) => {
    const keys = (await from.redis.cluster("GETKEYSINSLOT", slot, 10_000)).filter(which);
    if (keys.length > 0)
      await from.redis.call("MIGRATE", "127.0.0.1", to.port, "", 0, 5_000, "KEYS", ...keys);
  };
  await to.redis.cluster("SETSLOT", slot, "IMPORTING", await idOf(from));
  await from.redis.cluster("SETSLOT", slot, "MIGRATING", await idOf(to));
  await move(goesFirst);
  return async () => {
    await move(() => true);
    for (const node of new Set([to, from, ...cluster.nodes]))
      await node.redis.cluster("SETSLOT", slot, "NODE", await idOf(to));
  };
}

test("redis-cli reshards a cluster under load, and each acknowledged task is paid once", async () => {
  const { config, ran } = shop({
    script: [lookUpCall, refundCall, report],
    lookUp: { rateLimit: { perMinute: 100_000 } },
    memory: { scope: "agent", embedder },
  });
  const prefix = "load";
  const fleet = await startFleet(config, { url: cluster.url, prefix, workers: 2, store: { partitions: 2 } });
  const memory = new RedisMemory(fleet.store, embedder);
  const connection = new Cluster(cluster.nodes.map(({ port }) => ({ host: "127.0.0.1", port })));
  const producer = new Queue(`{${taskQueue}}`, { connection, prefix });
  onTestFinished(async () => {
    await Promise.all([producer.close(), memory.close()]);
    connection.disconnect();
  });

  async function refund(id, byQueue) {
    const task = { agent: "support", input: "Go", id };
    const call = (method, path, body) => patiently(() => fleet.api(method, `/v1/${path}`, body));
    if (byQueue) await patiently(() => producer.add("task", task));
    else expect((await call("POST", "threads", task)).status).toBeLessThan(300);
    let request: { id: string };
    await until(
      `${id} asks`,
      async () => (request = (await call("GET", `requests?threadId=${id}`)).body.data[0]),
    );
    expect((await call("POST", `requests/${request.id}/answer`, { decision: "approve" })).status).toBe(200);
    await patiently(() => memory.remember("agent:support", [{ id, text: id, createdAt: 1 }]));
    expect((await call("GET", `threads/${id}`)).body.status).not.toBe("failed");
  }
  let [count, isMoving] = [0, true];
  const lanes = Array.from({ length: 12 }, async (_, lane) => {
    while (isMoving) await refund(`${count++}-${randomId(6)}`, lane % 2 === 0);
  });
  const load = Promise.all(lanes);
  load.catch(() => {});
  await expect.poll(() => ran.length).toBeGreaterThan(150);

  const [from, to] = cluster.nodes;
  const held = await Promise.all(busySlots.map((slot) => from.redis.cluster("COUNTKEYSINSLOT", slot)));
  const how = [
    "--cluster-from",
    await idOf(from),
    "--cluster-to",
    await idOf(to),
    "--cluster-slots",
    busySlots.length,
  ];
  // One key at a time, which keeps each slot half moved for longest.
  await redisCli(
    "--cluster",
    "reshard",
    `127.0.0.1:${to.port}`,
    ...how,
    "--cluster-pipeline",
    1,
    "--cluster-yes",
  ).finally(() => (isMoving = false));
  expect(held).not.toContain(0);
  await load;
  await expect.poll(() => fleet.all("/v1/threads?status=completed")).toHaveLength(count);
  const paid = ran.filter(({ tool }) => tool === "refund").map(({ key }) => key);
  expect([paid.length, new Set(paid).size]).toEqual([count, count]);
  expect(await checkRecords(fleet.store, false)).toMatchObject([{ status: "ok" }]);
  expect(fleet.logs.filter(({ level }) => level >= 50)).toEqual([]);
});

test("while a slot is half moved, everything in it is read rightly or is unavailable, and nothing is changed", async () => {
  const schedules = [{ name: "yearly", agent: "support", input: "Go", cron: "@yearly" }];
  const fleet = await startFleet({ ...shop().config, schedules }, { url: cluster.url });
  const { store, prefix } = fleet;
  const memory = new RedisMemory(store, embedder);
  onTestFinished(() => memory.close());
  await memory.remember("agent:a", [{ id: "1", text: "Teapots", createdAt: 1 }]);
  await fleet.client.start("support", "Go", { id: "t" });
  const request = await fleet.pending("t");
  const events = await fleet.events("t");
  await expect.poll(() => new Schedules(store).nextAt("yearly")).toBeDefined();
  const [head] = (
    await Promise.all(cluster.nodes.map(({ redis }) => redis.keys(`${prefix}:{m*}:head`)))
  ).flat();

  const partition = store.keys.partitionOf("thread:t");
  await store.redis.set(`${partition}confirming`, 1);

  const finishes = [
    await moveHalfway(store.keys.record("thread:t"), (key) => key.includes(":log:")),
    await moveHalfway(store.keys.shared("agents"), (key) => key.endsWith(":keys")),
    await moveHalfway(`${prefix}:{tasks}:repeat`, (key) => key.endsWith(":repeat")),
    await moveHalfway(head, (key) => key.endsWith(":head")),
  ];
  expect((await fleet.api("GET", "/v1/threads/t")).body.status).toBe("waiting");
  expect([await fleet.events("t"), await store.agents.ids()]).toEqual([events, ["support"]]);
  const refusals = await Promise.all([
    fleet.api("GET", "/v1/threads").then(({ status }) => status === 503),
    fleet.answer(request.id, { decision: "approve" }).then(({ status }) => status === 503),
    fleet
      .api("POST", "/v1/threads", { agent: "support", input: "Go", id: "t" })
      .then(({ status }) => status === 503),
    new Schedules(store).nextAt("yearly").catch(isUnavailable),
    memory.forget("agent:a", "1").catch(isUnavailable),
    // The node that a commit is leaving cannot say that replicas have it.
    new Replication(store.redis, 0).confirm(partition).catch(isUnavailable),
  ]);
  for (const finish of finishes) await finish();
  expect(refusals).toEqual(Array(6).fill(true));

  await patiently(() => fleet.answer(request.id, { decision: "approve" }));
  await fleet.until("t", "completed");
  expect(await memory.forget("agent:a", "1")).toBe(true);
});

test("a tool keeps its lease through a move that takes longer than the lease", async () => {
  const { opened, open } = gate();
  const { config, ran } = shop({ refund: { approval: false, execute: () => opened } });
  const fleet = await startFleet(config, { url: cluster.url, workers: 2, worker: { leaseMs: 2_000 } });
  const { redis, keys } = fleet.store;
  const thread = await fleet.client.start("support", "Go", { id: "t" });
  await expect.poll(() => ran).toHaveLength(1);
  const leaseEnd = async () =>
    Number(await redis.zscore(`${keys.partitionOf("thread:t")}due:threads-support`, "thread:t"));
  const owner = await redis.hget(keys.record("thread:t"), "owner");

  const finish = await moveHalfway(keys.record("thread:t"), () => false);
  await until("the lease has run out", async () => (await leaseEnd()) < Date.now());
  await finish();
  await until("the lease is renewed", async () => (await leaseEnd()) > Date.now());
  expect(await redis.hget(keys.record("thread:t"), "owner")).toBe(owner);
  open("refunded");
  expect([await thread.result(), ran.length]).toEqual(["refunded", 1]);
});
