import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { ownRedis } from "../../packages/memory/test/harness.ts";
import { startRedisProxy } from "../faults/redis-proxy.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { completes, flow, reject, stage, waitsFor } from "../workflows/scene.ts";
import { echo, needsPostgres, ownPostgres, startArchiving } from "./scene.ts";

needsPostgres();

const outages = {
  dead: { begin: (postgres) => postgres.kill(), end: (postgres) => postgres.start() },
  frozen: { begin: (postgres) => postgres.signal("SIGSTOP"), end: (postgres) => postgres.signal("SIGCONT") },
};

test.each(Object.entries(outages))(
  "while Postgres is %s, live work goes on and the rest gets 503",
  async (_, outage) => {
    const postgres = await ownPostgres();
    const { config, ran } = shop();
    const fleet = await startArchiving(config, {
      url: postgres.url,
      afterMs: 50,
      worker: { concurrency: 1 },
    });
    const old = await fleet.finished("Refund", { idempotencyKey: "old" });
    const waiting = await fleet.client.start("support", "Refund");
    const request = await fleet.pending(waiting.id);
    await expect
      .poll(async () => (await fleet.inRedis()).filter((key) => /log:|completed/.test(key)))
      .toEqual([]);
    await outage.begin(postgres);

    const start = (key) =>
      fleet.api(
        "POST",
        "/v1/threads",
        { agent: "support", input: "Refund" },
        { headers: { "idempotency-key": key } },
      );
    const refused = await Promise.all([
      ...[
        `/v1/threads/${old.id}`,
        `/v1/threads/${waiting.id}/events`,
        "/v1/threads",
        "/v1/audit",
        "/v1/threads/unknown",
      ].map((path) => fleet.api("GET", path)),
      fleet.api("DELETE", `/v1/threads/${old.id}`),
      fleet.api("POST", `/v1/threads/${old.id}/messages`, { input: "More" }),
      start("old"),
      start("new"),
    ]);
    expect(refused).toMatchObject(
      refused.map(() => ({ status: 503, body: { error: { code: "unavailable" } } })),
    );
    expect((await fleet.answer(request.id, { decision: "approve" })).status).toBe(200);
    // The answered thread needs its log, and must not keep the only slot from this one.
    const live = await fleet.finished();
    expect(await live.result()).toBe("refunded 4900");
    expect(await fleet.all(`/v1/requests?threadId=${live.id}`)).toHaveLength(1);
    expect(await fleet.all("/v1/threads?status=waiting")).toEqual([]);
    expect((await fleet.api("GET", "/readyz")).status).toBe(200);
    await expect
      .poll(async () => (await fleet.api("GET", "/metrics")).body)
      .toMatch(/archive_backlog [1-9].*archive_up 0/s);
    const newcomer = await fleet.addServer();

    await outage.end(postgres);
    expect(await waiting.result()).toBe("refunded 4900");
    await expect.poll(async () => (await newcomer.api("GET", `/v1/threads/${old.id}`)).status).toBe(200);
    await expect.poll(async () => (await start("old")).status).toBe(200);
    await expect.poll(fleet.inRedis).toEqual([]);
    expect((await fleet.api("GET", "/metrics")).body).toMatch(/archive_backlog 0.*archive_up 1/s);
    expect(ran).toHaveLength(3);
    expect(JSON.stringify(fleet.logs)).not.toContain(new URL(postgres.url).password);
  },
);

/** Calls `onStatement` with what a client sends. If it returns true, that is dropped, and `onReply` gets what follows. */
async function startPostgresProxy(target, { onStatement = () => false, onReply = () => false }) {
  const server = createServer((client) => {
    const postgres = connect(Number(new URL(target).port), "127.0.0.1");
    let last = "";
    client.on("data", (bytes) => {
      last = bytes.toString("latin1");
      if (!onStatement(last)) postgres.write(bytes);
    });
    postgres.on("data", (bytes) => onReply(last) || client.write(bytes));
    for (const [one, other] of [
      [client, postgres],
      [postgres, client],
    ])
      one.on("error", () => {}).on("close", () => other.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return Object.assign(new URL(target), { port: server.address().port }).href;
}

test.each([
  ["once it has locked the family", { onStatement: /from "[^"]+"\.files/ }],
  ["halfway through the copy", { onStatement: /insert into "[^"]+"\.logs/ }],
  ["before the commit", { onStatement: /^Q.{4}commit\0/s, after: /\.listings/ }],
  ["after the commit", { onReply: /^Q.{4}commit\0/s, after: /\.listings/ }],
  ["after Redis has dropped the family", { redis: /"changedAt".*"group"/ }],
])("a worker that is killed %s loses nothing", async (_, { onStatement, onReply, after, redis }) => {
  const fleet = await startArchiving(shop().config);
  const thread = await fleet.finished("Refund", {
    files: [new File(["text"], "a.txt", { type: "text/plain" })],
  });
  await expect.poll(() => fleet.workers[0].busy()).toBe(0);
  const {
    files: [file],
  } = await thread.get();
  const read = () =>
    Promise.all([
      fleet.events(thread.id),
      fleet.all("/v1/audit"),
      fleet.all("/v1/requests"),
      fleet.api("GET", `/v1/files/${file.id}`).then(({ body }) => body),
    ]);
  const before = await read();

  let isArmed = !after;
  const strikes = (pattern) => (text) => {
    isArmed ||= after.test(text);
    return isArmed && pattern?.test(text) && victim.child.kill("SIGKILL");
  };
  const { url: REDIS_URL } = await startRedisProxy(inject("redisUrl"), (words) =>
    strikes(redis)(words.join()) ? "mute" : undefined,
  );
  const HOLDPOINT_ARCHIVE_URL = await startPostgresProxy(inject("postgresUrl"), {
    onStatement: strikes(onStatement),
    onReply: strikes(onReply),
  });
  const env = {
    REDIS_URL,
    HOLDPOINT_ARCHIVE_URL,
    HOLDPOINT_ARCHIVE_AFTER: "1s",
    HOLDPOINT_PREFIX: fleet.prefix,
  };
  const victim = holdpoint(["worker", "--config", join(import.meta.dirname, "../faults/bank.config.ts")], {
    env,
  });
  await victim.exited;
  expect(victim.child.signalCode).toBe("SIGKILL");

  expect(await read()).toEqual(before);
  await fleet.moveAll();
  // A hold on a file that the crash has left behind goes when it is next checked.
  for (const hold of await fleet.store.redis.zrange(fleet.store.keys.shared("file-holds"), 0, -1)) {
    await fleet.store.redis.zadd(fleet.store.keys.shared("file-holds"), 0, hold);
    await fleet.store.redis.zadd(`${fleet.prefix}:{${file.id}}:holders`, 0, thread.id);
  }
  await fleet.store.files.releaseUnneeded();
  expect([await fleet.inRedis(), await read()]).toEqual([[], before]);
});

test("what was in Redis before there was an archive moves too, and a process without it starts nothing twice", async () => {
  const earlier = await startFleet(shop().config);
  const ended = await earlier.inTenant("acme").client.start("support", "Refund", { id: "ended" });
  await ended.cancel();
  const waiting = await earlier.client.start("support", "Refund");
  const request = await earlier.pending(waiting.id);
  const fleet = await startArchiving(shop().config, { prefix: earlier.prefix, afterMs: 50 });
  await expect.poll(async () => (await fleet.inRedis()).filter((key) => /log:|acme/.test(key))).toEqual([]);

  const again = await earlier
    .inTenant("acme")
    .api("POST", "/v1/threads", { agent: "support", input: "Refund", id: "ended" });
  expect([again.status, (await earlier.api("GET", `/v1/threads/${waiting.id}/events`)).status]).toEqual([
    503, 503,
  ]);
  await expect(earlier.addServer()).rejects.toThrow("set HOLDPOINT_ARCHIVE_URL");
  await earlier.workers[0].stop();
  await earlier.answer(request.id, { decision: "approve" });
  expect(await fleet.client.thread(waiting.id).result()).toBe("refunded 4900");
});

test("the archive makes room in a Redis that is full", async () => {
  const fleet = await startArchiving(echo().config, { store: { url: await ownRedis([]) } });
  const [kept, deleted] = [await fleet.finished("x".repeat(100_000)), await fleet.finished("Short")];
  await fleet.store.redis.config("SET", "maxmemory", 1);
  await fleet.moveAll();
  await deleted.delete();
  expect([await fleet.inRedis(), (await kept.get()).output.length]).toEqual([[], 100_000]);
});

test("a waiting thread becomes small also while Redis is saving, when it shrinks no hash", async () => {
  const lookUps = Array.from({ length: 300 }, (_, n) => ({ ...lookUpCall, args: { orderId: `A-${n}` } }));
  const { config } = shop({ script: [...lookUps, refundCall, report], maxSteps: 400 });
  const fleet = await startArchiving(config, { store: { url: await ownRedis([]) } });
  const { redis, keys } = fleet.store;
  const thread = await fleet.client.start("support", "Refund");
  const request = await fleet.pending(thread.id);
  await expect.poll(() => redis.info("persistence")).toContain("aof_rewrite_in_progress:0");
  await redis.config("SET", "rdb-key-save-delay", 1_000_000);
  await redis.bgsave();
  await fleet.moveAll();
  expect(await redis.info("persistence")).toContain("rdb_bgsave_in_progress:1");
  expect(await redis.memory("USAGE", keys.record(`thread:${thread.id}`), "SAMPLES", 0)).toBeLessThan(3_000);
  await redis.config("SET", "rdb-key-save-delay", 0);
  await fleet.answer(request.id, { decision: "approve" });
  expect(await thread.result()).toContain("refunded 4900");
});

test("a waiting thread's log moves, and its idempotency keys stay, however many it has taken", async () => {
  const fleet = await startArchiving(shop().config);
  const { redis, keys } = fleet.store;
  const thread = await fleet.client.start("support", "Refund");
  const request = await fleet.pending(thread.id);
  const key = keys.record(`thread:${thread.id}`);
  const marks = Array.from({ length: 5_000 }, (_, n) => `once:${n}`);
  await redis.hset(key, Object.fromEntries(marks.map((mark) => [mark, 1])));
  await fleet.moveAll();
  expect((await fleet.inRedis()).filter((name) => name.startsWith("log:"))).toEqual([]);
  expect(new Set(await redis.hmget(key, marks))).toEqual(new Set(["1"]));
  await fleet.answer(request.id, { decision: "approve" });
  expect(await thread.result()).toBe("refunded 4900");
});

test("a family that Postgres refuses does not hold up the others", async () => {
  const fleet = await startArchiving(echo().config, { afterMs: 200 });
  await fleet.sql("alter table @.records add check (key <> 'thread:refused')");
  await Promise.all(["one", "refused", "two"].map((id) => fleet.finished("Hi", { id })));
  await expect
    .poll(() => fleet.sql("select id from @.threads order by id"))
    .toEqual([{ id: "one" }, { id: "two" }]);
  await expect.poll(() => fleet.logs.map(({ msg }) => msg).join()).toContain("thread:refused stays in Redis");
  expect(await fleet.all("/v1/threads")).toHaveLength(3);
});

test("a stalled thread goes on after an outage during which the code that knows it was deployed", async () => {
  const postgres = await ownPostgres();
  const asking = flow([], async (_, step) => (await step.approve("legal", "Send it?")).approved);
  const fleet = await stage(
    flow([], async () => "sent"),
    {
      archive: { url: postgres.url, afterMs: 50 },
      worker: { leaseMs: 1_000 },
    },
  );
  await fleet.deploy(asking);
  const thread = await fleet.start();
  await fleet.asked(thread);
  await fleet.deploy(flow([], async () => "sent"));
  await fleet.reply(thread, "", reject);
  await waitsFor(thread, "worker");
  await expect.poll(() => fleet.store.redis.keys(`${fleet.prefix}:*log:*`)).toEqual([]);

  await postgres.kill();
  const reads = vi.spyOn(Object.getPrototypeOf(fleet.store.threads), "events");
  await fleet.deploy(asking);
  await expect.poll(() => reads.mock.settledResults.map(({ type }) => type)).toContain("rejected");
  await postgres.start();
  await completes(thread, false);
});
