import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Store, taskQueue } from "@holdpoint/store";
import { expect, onTestFinished, test } from "vitest";
import { checkOverdue, checkRecords, checkRedis, checkWorkers } from "../../apps/cli/src/data/checks.ts";
import { pdf, statusOfFile } from "../files/scene.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { holdpoint, repo } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { startCluster, startNode } from "./redis-nodes.ts";

const docs = readFileSync(join(repo, "docs/operations/deployment.md"), "utf8");
const documented = /^ACL SETUSER app on >\S+ (.+)$/m.exec(docs)[1].split(" ");
const onCluster = /On a cluster, add `(.+?)`/.exec(docs)[1].split(" ");

async function redisWith(...rules) {
  const { redis, port } = await startNode(onTestFinished, ["appendonly yes"]);
  const allow = (...more) => redis.acl("SETUSER", "app", ...more);
  await allow("on", ">secret", ...rules);
  return { admin: redis, allow, url: `redis://app:secret@127.0.0.1:${port}` };
}

/** A task from a queue, a file, a schedule, limits, memory, an approval, a stream, lists, a deletion and the doctor. */
async function useEverything(url) {
  const embedder = {
    name: "lengths",
    embed: async (texts) => texts.map((text) => Float32Array.of(1, text.length)),
  };
  const { config } = shop({
    script: [lookUpCall, { tool: "remember", args: { text: "Teapots" } }, refundCall, report],
    lookUp: { rateLimit: { perMinute: 10 } },
    memory: { scope: "agent", embedder },
  });
  const schedules = [{ name: "yearly", agent: "support", input: "Go", cron: "@yearly" }];
  const fleet = await startFleet({ ...config, schedules }, { url, prefix: "holdpoint" });
  const { store } = fleet;
  const file = await fleet.client.upload(pdf());
  await store.queues
    .queue(taskQueue)
    .add("task", { agent: "support", input: "Go", id: "t", files: [file.id] });
  const { id } = await fleet.pending("t");
  expect(await statusOfFile(fleet, file)).toBe(200);
  for await (const { type } of fleet.client.thread("t").stream())
    if (type === "request_opened") await fleet.answer(id, { decision: "approve" });
  expect(await fleet.client.thread("t").result()).toBe("refunded 4900");
  const checks = await Promise.all([checkWorkers(store, []), checkOverdue(store), checkRecords(store, true)]);
  await store.statsWriter.flush();
  for (const path of ["/metrics", "/readyz", "/v1/audit", "/v1/threads"])
    expect((await fleet.api("GET", path)).status).toBe(200);
  expect((await fleet.api("DELETE", "/v1/threads/t")).status).toBeLessThan(300);
  await store.files.releaseUnneeded();
  expect(await statusOfFile(fleet, file)).toBe(404);
  expect([
    ...checks.flat().filter(({ status }) => status === "failed"),
    ...fleet.logs.filter(({ level }) => level >= 40),
  ]).toEqual([]);
}

/** What Redis has denied, but for what Holdpoint and ioredis only try. */
async function denials(admin, tried = /^config/) {
  const entries = await admin.acl("LOG");
  return entries
    .map((entry) => entry.object ?? entry[entry.indexOf("object") + 1])
    .filter((what) => !tried.test(what));
}

test("the documented ACL is enough", async () => {
  const { admin, url } = await redisWith(...documented);
  await useEverything(url);
  expect(await denials(admin)).toEqual([]);
});

test("the documented ACL is enough on a cluster", async () => {
  const { nodes, url } = await startCluster(onTestFinished);
  for (const { redis } of nodes)
    await redis.acl("SETUSER", "app", "on", ">secret", ...documented, ...onCluster);
  await useEverything(url.replace("//", "//app:secret@"));
  for (const { redis } of nodes) expect(await denials(redis)).toEqual([]);
});

test("a user who may do nothing is enough once given the rules that the errors name", async () => {
  const { admin, allow, url } = await redisWith();
  for (let round = 0; round < 3; round++) {
    const error = await Store.open({ url }).then((store) => store.close(), String);
    await allow(.../`ACL SETUSER app (.+)`/.exec(error)[1].split(" "));
  }
  await admin.acl("LOG", "RESET");
  await useEverything(url);
  expect(await denials(admin, /^(config|client|pubsub|scan)/)).toEqual([]);
});

test.each([
  ["resetchannels", "use the channels holdpoint:*: run `ACL SETUSER app &holdpoint:*`."],
  ["resetkeys %R~holdpoint:*", "read and write the keys holdpoint:*: run `ACL SETUSER app ~holdpoint:*`."],
  ["-subscribe -zadd", "run ZADD, SUBSCRIBE: run `ACL SETUSER app +zadd +subscribe`."],
  ["-@scripting", "run EVAL, EVALSHA: run `ACL SETUSER app +eval +evalsha`."],
])("with %s, the error names the permission and the cure", async (rules, sentence) => {
  const { url } = await redisWith(...documented, ...rules.split(" "));
  await expect(Store.open({ url })).rejects.toThrow(`The Redis user "app" may not ${sentence}`);
});

test("without channels a server and a worker refuse to start, and the doctor fails", async () => {
  const { url } = await redisWith(...documented, "resetchannels");
  const commands = [
    ["server"],
    ["worker", "--config", join(repo, "examples/holdpoint.config.ts")],
    ["doctor"],
  ];
  const running = commands.map((args) => holdpoint(args, { env: { REDIS_URL: url } }));
  for (const one of running) {
    expect(await one.exited).toBe(1);
    expect(one.stdout + one.stderr).toContain("run `ACL SETUSER app &holdpoint:*`.");
  }
});

test("a fleet that loses its channels goes on", async () => {
  const { admin, allow, url } = await redisWith(...documented);
  const { config, ran } = shop();
  const fleet = await startFleet(config, { url, prefix: "holdpoint" });
  await allow("resetchannels");
  // Redis closes the connections that had subscribed, and refuses them when they subscribe again.
  await expect.poll(() => denials(admin)).toContainEqual(expect.stringContaining(":notice:"));
  await fleet.client.start("support", "Go", { id: "t" });
  await fleet.answer((await fleet.pending("t")).id, { decision: "approve" });
  await fleet.until("t", "completed");
  expect([ran.length, (await checkRecords(fleet.store, false))[0].status]).toEqual([1, "ok"]);
  expect(await checkRedis(fleet.store, false)).toContainEqual(
    expect.objectContaining({ status: "failed", message: expect.stringContaining("&holdpoint:*") }),
  );
});

test("a worker that loses a command keeps a tool's result until it is allowed again", async () => {
  const { allow, url } = await redisWith(...documented);
  const { opened, open } = gate();
  const { config, ran } = shop({ refund: { approval: false, execute: () => opened } });
  const fleet = await startFleet(config, { url, prefix: "holdpoint" });
  const thread = await fleet.client.start("support", "Go");
  await expect.poll(() => ran).toHaveLength(1);
  await allow("-rpush");
  open("refunded");
  await expect.poll(() => JSON.stringify(fleet.logs)).toContain("may not run RPUSH");
  expect((await fleet.api("POST", "/v1/threads", { agent: "support", input: "Go" })).status).toBe(503);
  await allow("+rpush");
  expect([await thread.result(), ran.length]).toEqual(["refunded", 1]);
});
