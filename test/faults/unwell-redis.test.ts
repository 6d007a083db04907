import { join } from "node:path";
import { Store } from "@holdpoint/store";
import { expect, inject, onTestFinished, test } from "vitest";
import { checkRedis } from "../../apps/cli/src/data/checks.ts";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { startNode } from "../scale/redis-nodes.ts";
import { startFleet } from "../support/fleet.ts";
import { deployment, holdpoint, repo } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";
import { startRedisProxy } from "./redis-proxy.ts";

const config = join(repo, "test/faults/operation.config.ts");
const patiently = { timeout: 30_000 };

test("after a failover that leaves connections silent, a worker is not ready until all of them work again", async () => {
  const proxy = await startRedisProxy(inject("redisUrl"));
  const fleet = await startFleet(shop({ script: report }).config, { workers: 0 });
  const store = await Store.open({ url: proxy.url, prefix: fleet.prefix });
  onTestFinished(() => store.close());
  const worker = await fleet.addWorker(undefined, { store });
  onTestFinished(() => worker.stop());
  const heard = [];
  store.pubsub.subscribe("test", (message) => heard.push(message));
  await expect.poll(() => heard).toEqual([""]);
  expect(worker.isReady()).toBe(true);

  proxy.silence();
  const thread = await fleet.client.start("support", "Hi");
  await fleet.store.queues.queue("tasks").add("task", { agent: "support", input: "Job", id: "job" });
  await expect.poll(() => worker.isReady(), { ...patiently, interval: 5 }).toBe(false);
  expect(await thread.result({ timeout: "30s" })).toBe("Hi");
  await expect
    .poll(async () => (await fleet.api("GET", "/v1/threads/job")).body.output, patiently)
    .toBe("Job");
  await expect.poll(() => heard, patiently).toEqual(["", ""]);
  fleet.store.pubsub.publish("test", "again");
  await expect.poll(() => heard.at(-1)).toBe("again");
  await expect.poll(() => worker.isReady(), patiently).toBe(true);
});

test("on a full Redis nothing is ready, and a new worker's retention makes room", async () => {
  const { redis, port } = await startNode(onTestFinished);
  const fleet = deployment({ REDIS_URL: `redis://127.0.0.1:${port}`, HOLDPOINT_LEASE_MS: "1000" });
  const [first, old] = await Promise.all([fleet.server(), fleet.worker(config)]);
  for (let count = 0; count < 20; count++)
    await (await first.client.start("job", { sleep: 1, padding: "x".repeat(400_000) })).result();
  await Promise.all([first.kill("SIGTERM"), old.kill("SIGTERM")]);
  await redis.config("SET", "maxmemory", Number(/used_memory:(\d+)/.exec(await redis.info())[1]) - 2_000_000);

  const server = await fleet.server();
  expect(await server.api("GET", "/readyz")).toMatchObject({
    status: 503,
    body: { error: { message: expect.stringContaining("out of memory") } },
  });
  const healthPort = await choosePort();
  const env = { ...fleet.env, HOLDPOINT_HEALTH_PORT: String(healthPort) };
  const waiting = holdpoint(["worker", "--config", config], { env });
  await waiting.printed(/Redis is out of memory.*retention/);
  expect((await fetch(`http://127.0.0.1:${healthPort}/readyz`)).status).toBe(503);
  await waiting.kill("SIGTERM");

  await fleet.worker(config, { RETENTION: "1s" });
  await expect.poll(async () => (await server.api("GET", "/readyz")).status).toBe(200);
  expect(await server.api("POST", "/v1/threads", { agent: "job", input: { sleep: 1 } })).toMatchObject({
    status: 201,
  });
});

test("where Redis has a replica that commits do not wait for, the start and doctor say so", async () => {
  const primary = await startNode(onTestFinished, ["repl-diskless-sync-delay 0"]);
  async function warnings(minReplicas) {
    const atStart = [];
    const url = `redis://127.0.0.1:${primary.port}`;
    const store = await Store.open({ url, minReplicas, onWarning: (text) => atStart.push(text) });
    const ofDoctor = (await checkRedis(store, false)).map(({ message }) => message);
    await store.close();
    return [...atStart, ...ofDoctor].filter((text) => text.includes("HOLDPOINT_MIN_REPLICAS=1"));
  }
  expect(await warnings(undefined)).toEqual([]);
  await startNode(onTestFinished, [`replicaof 127.0.0.1 ${primary.port}`]);
  await expect.poll(() => primary.redis.info()).toContain("connected_slaves:1");
  expect(await warnings(undefined)).toHaveLength(2);
  expect(await warnings(1)).toEqual([]);
});
