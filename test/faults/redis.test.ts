import { setTimeout as sleep } from "node:timers/promises";
import { Store } from "@holdpoint/store";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { Sweeper } from "../../packages/store/src/queue/sweeper.ts";
import { scratchDir } from "../support/processes.ts";
import { leaseMs, openBank } from "./bank.ts";
import { startRedisProxy } from "./redis-proxy.ts";

/** Longer than any timeout of a connection. Set OUTAGE_MS=30000 for a long outage. */
const outageMs = Number(process.env.OUTAGE_MS ?? 5 * leaseMs);

async function ownRedis(dir = scratchDir()) {
  const redis = await startLocalRedis({ dir });
  onTestFinished(() => redis.stop());
  return { ...redis, dir };
}

test.each(["SIGKILL", "SIGSTOP"])(
  "while Redis is away (%s) calls get a quick 503, and afterwards work resumes unaided",
  { timeout: outageMs + 60_000 },
  async (signal) => {
    const redis = await ownRedis();
    const bank = await openBank(redis.url);
    const workers = await Promise.all([bank.spawn(), bank.spawn()]);
    const [ending, lasting] = [await bank.start({ holdAt: "paid" }), await bank.start({ holdAt: "paid" })];
    const waiting = await bank.start({ gated: true });
    const request = await bank.pending(waiting.id);
    await Promise.all([ending.reached("paid"), lasting.reached("paid")]);

    process.kill(redis.pid, signal);
    ending.release();
    for (const since = Date.now(); Date.now() - since < outageMs; ) {
      const askedAt = Date.now();
      const replies = await Promise.all([
        bank.api("GET", "/readyz"),
        bank.api("POST", "/v1/threads", { agent: "nobody", input: "Hi" }),
        bank.api("GET", "/healthz"),
      ]);
      expect(replies.map(({ status }) => status)).toEqual([503, 503, 200]);
      expect(Date.now() - askedAt).toBeLessThan(5_000);
      await new Promise((next) => setTimeout(next, 100));
    }
    await ownRedis(redis.dir);

    await expect.poll(async () => (await bank.api("GET", "/readyz")).status).toBe(200);
    await bank.answer(request.id, { decision: "approve" });
    await Promise.all([ending.result(), waiting.result(), (await bank.start()).result()]);
    lasting.release();
    await lasting.result();
    for (const thread of [ending, lasting, waiting]) expect(thread.passed("paying")).toHaveLength(1);
    for (const thread of [ending, lasting]) expect(await thread.types()).not.toContain("worker_lost");
    expect(workers.map(({ child }) => child.exitCode)).toEqual([null, null]);
  },
);

test("after a failover behind one address, servers and workers find the new primary", async () => {
  const [old, next] = await Promise.all([ownRedis(), ownRedis()]);
  const [primary, replica] = [new Redis(old.url), new Redis(next.url)];
  onTestFinished(() => [primary, replica].forEach((client) => void client.disconnect()));
  const { port, password } = new URL(old.url);
  await primary.config("SET", "repl-diskless-sync-delay", "0");
  for (const client of [primary, replica]) await client.config("SET", "masterauth", password);
  await replica.config("SET", "requirepass", password);
  await replica.replicaof("127.0.0.1", port);
  const address = await startRedisProxy(old.url);
  const bank = await openBank(address.url);
  await bank.spawn();
  const thread = await bank.start({ gated: true });
  const request = await bank.pending(thread.id);

  await expect.poll(() => primary.info("replication")).toMatch(/state=online/);
  // The old primary stays up as a replica, and so do the connections to it.
  await primary.call("FAILOVER");
  await expect.poll(() => primary.info("replication")).toMatch(/role:slave[\s\S]*no-failover/);
  address.target = next.url;

  await expect.poll(async () => (await bank.answer(request.id, { decision: "approve" })).status).toBe(200);
  expect(await thread.result({ timeout: "20s" })).toMatch(/^paid/);
});

test.each([
  ["its jobs are deleted", (keys) => keys],
  ["its jobs are taken off the queue but not deleted", (keys) => keys.filter((key) => /:wait$/.test(key))],
])("a queued thread still runs when %s", async (_, pick) => {
  const bank = await openBank();
  const { redis } = bank.store;
  async function loseJobs() {
    await expect.poll(() => redis.keys(`${bank.prefix}:{threads-bank}:wait`)).toHaveLength(1);
    await redis.del(pick(await redis.keys(`${bank.prefix}:{threads-bank}:*`)));
  }
  await (await bank.addWorker()).stop();
  const thread = await bank.start({ gated: true });
  await loseJobs();
  const worker = await bank.addWorker();
  const request = await bank.pending(thread.id);

  await worker.stop();
  await bank.answer(request.id, { decision: "approve" });
  await loseJobs();
  await bank.addWorker();
  await thread.result();
  expect(thread.passed("paying")).toHaveLength(1);
});

test("sweeps that waited for a frozen Redis end no lease, since its owner has had no chance to renew it", async () => {
  const redis = await ownRedis();
  const store = await Store.open({ url: redis.url, prefix: "test" });
  const sweeper = new Sweeper(store.records, store.queues, ["q"], leaseMs);
  onTestFinished(() => {
    sweeper.close();
    return store.close();
  });
  const due = `${store.keys.partitions[0]}due:q`;
  await sleep(leaseMs / 4);
  await store.redis.zadd(due, Date.now() + leaseMs, "thread:leased");
  process.kill(redis.pid, "SIGSTOP");
  await sleep(1.5 * leaseMs);
  const afterThaw = store.redis.zcard(due);
  process.kill(redis.pid, "SIGCONT");
  expect(await afterThaw).toBe(1);
  await expect.poll(() => store.redis.zcard(due)).toBe(0);
});
