// Makes fixtures with the built product: `npx jiti test/compatibility/make-fixture.ts NAME` writes what Redis holds
// to NAME.jsonl, and an export of the same to NAME.export.jsonl. With `--archive`, it writes what Redis and Postgres hold
// to NAME.archived.jsonl and NAME.archived.sql. A fixture is made once, when its format is released, and never again.

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue } from "bullmq";
import { Redis } from "ioredis";
import { createClient } from "../../dist/index.js";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { Service } from "../chaos/service.ts";
import { findPostgres, startPostgres } from "../support/postgres.ts";
import { dump } from "./redis-dump.ts";

const dir = mkdtempSync(join(tmpdir(), "holdpoint-fixture-"));
const local = await startLocalRedis({ dir });
const redis = new Redis(local.url);
const postgres = process.argv.includes("--archive") ? await startPostgres(dir) : undefined;
const key = "the-admin-key-of-this-fixture";
const env = {
  REDIS_URL: local.url,
  HOLDPOINT_ARCHIVE_URL: postgres?.url,
  HOLDPOINT_ARCHIVE_AFTER: "1s",
  // A stack would hold the paths of this machine.
  NODE_OPTIONS: "--stack-trace-limit=0",
  PORT: "0",
  HOLDPOINT_ADMIN_KEY: key,
  HOLDPOINT_CHANNELS_MODULE: "test/compatibility/format-1.channels.ts",
  HOLDPOINT_INBOUND_AGENT: "clerk",
  FIXTURE: "make",
  LEDGER: join(dir, "ledger"),
};
const server = new Service(["dist/cli.js", "server"], env, join(dir, "log"));
const worker = new Service(
  ["dist/cli.js", "worker", "--config", "test/compatibility/format-2.config.ts"],
  env,
  join(dir, "log"),
);
await Promise.all([server.start(), worker.start()]);

const client = createClient({ url: server.url, key });
const post = async (path, body) => {
  const reply = await fetch(server.url + path, {
    method: "POST",
    headers: { authorization: `Bearer ${key}` },
    body: JSON.stringify(body),
  });
  return reply.json();
};
const start = (id, input, agent = "clerk") => client.start(agent, input, { id, metadata: { fixture: 2 } });
const settle = async (...task) => {
  const thread = await start(...task);
  await thread.wait();
  return thread;
};
const pay = (cents) => ({ tool: "pay", args: { cents } });

await post("/v1/humans", { id: "ana", name: "Ana", groups: ["finance"] });
await post("/v1/humans", { id: "bo", name: "Bo", channels: [{ channel: "pager", address: "7" }] });
await fetch(`${server.url}/channels/pager`, { method: "POST", body: "paged" });
const approver = await post("/v1/keys", { role: "approver", humanId: "ana" });
await post("/v1/requests", { kind: "approval", message: "Without a thread" });
await settle("completed", { tool: "remember", args: { text: "Teapots get vouchers" } });
await settle("failed", "fail");
await (await settle("cancelled", pay(300))).cancel();
await (await settle("paused", pay(400))).pause();
await (await settle("approval", pay(500))).message("Hurry", { idempotencyKey: "once" });
await settle("question", { tool: "ask_human", args: { question: "Which order?" } });
await settle("doubt", pay(1));
await settle("parent", { tool: "clerk", args: { input: JSON.stringify(pay(600)) } }, "boss");
await settle("workflow", "Go", "flow");

const acme = client.forTenant("acme");
for (const id of ["cy", "di"]) await acme.putHuman({ id, name: id, groups: ["finance"] });
const tenantKey = await post("/v1/keys", { role: "approver", humanId: "di", tenant: "acme" });
const trip = async (id, seat, cents, options = {}) => {
  const thread = await acme.start("trip", { seat, cents }, { id, ...options });
  if (id !== "in-line") await thread.wait();
  return thread;
};
const ticket = () => ({ files: [new File(["A ticket \0"], "ticket.txt", { type: "text/plain" })] });
const ended = await trip("ended", "1A", 10, ticket());
await ended.signal("paid", "\ud800");
await ended.result();
await trip("signal", "2A", 20);
await trip("in-line", "2A", 30);
await trip("undo", "3A", 40);
const edited = await trip("edited", "4A", 500, ticket());
await edited.signal("paid", "early");
await acme.answer((await edited.requests())[0], {
  decision: "approve",
  args: { seat: "4A", cents: 450 },
  as: "cy",
});
const user = acme.withToken(await acme.createToken({ humanId: "uma", agents: ["clerk"] }));
await (await user.start("clerk", "From a user", { id: "user" })).result();

await start("running", pay(2));
await start("sleeping", { tool: "sleep", args: { duration: "10s" } });
await sleep(4_000);
await worker.close();
await start("queued", "in line");
const tasks = new Queue("{tasks}", { prefix: "holdpoint", connection: redis });
await tasks.add("task", { agent: "clerk", input: "from a job", id: "job" });
await sleep(500);
await server.close();

const lines = [{ approverKey: approver.key, tenantKey: tenantKey.key }, ...(await dump(redis))];
const name = process.argv[2] + (postgres ? ".archived" : "");
writeFileSync(`${name}.jsonl`, lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
if (postgres) {
  const script = execFileSync(join(findPostgres(), "pg_dump"), ["--inserts", "--no-owner", postgres.url], {
    encoding: "utf8",
  });
  // A line that begins with a backslash is a command for psql, which the test does not use.
  writeFileSync(`${name}.sql`, script.replace(/^\\(un)?restrict .*\n/gm, ""));
  await postgres.kill();
} else execFileSync(process.execPath, ["dist/cli.js", "export", `${name}.export.jsonl`], { env });
redis.disconnect();
await local.stop();
rmSync(dir, { recursive: true });
process.exit();
