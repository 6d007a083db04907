// Makes fixtures with the built product: `npx jiti test/compatibility/make-fixture.ts NAME` writes what Redis holds
// to NAME.jsonl, and an export of the same to NAME.export.jsonl.
// A fixture is made once, when its format is released, and never again.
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
import { dump } from "./redis-dump.ts";

const dir = mkdtempSync(join(tmpdir(), "holdpoint-fixture-"));
const local = await startLocalRedis({ dir });
const redis = new Redis(local.url);
const key = "the-admin-key-of-this-fixture";
const env = {
  REDIS_URL: local.url,
  PORT: "0",
  HOLDPOINT_ADMIN_KEY: key,
  HOLDPOINT_CHANNELS_MODULE: "test/compatibility/format-1.channels.ts",
  HOLDPOINT_INBOUND_AGENT: "clerk",
  FIXTURE: "make",
  LEDGER: join(dir, "ledger"),
};
const server = new Service(["dist/cli.js", "server"], env, join(dir, "log"));
const worker = new Service(
  ["dist/cli.js", "worker", "--config", "test/compatibility/format-1.config.ts"],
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
const start = (id, input, agent = "clerk") => client.start(agent, input, { id, metadata: { fixture: 1 } });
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
await start("running", pay(2));
await start("sleeping", { tool: "sleep", args: { duration: "10s" } });
await sleep(2_000);
await worker.close();
await start("queued", "in line");
const tasks = new Queue("{tasks}", { prefix: "holdpoint", connection: redis });
await tasks.add("task", { agent: "clerk", input: "from a job", id: "job" });
await sleep(500);
await server.close();

const lines = [{ approverKey: approver.key }, ...(await dump(redis))];
writeFileSync(`${process.argv[2]}.jsonl`, lines.map((line) => `${JSON.stringify(line)}\n`).join(""));
execFileSync(process.execPath, ["dist/cli.js", "export", `${process.argv[2]}.export.jsonl`], { env });
redis.disconnect();
await local.stop();
rmSync(dir, { recursive: true });
process.exit();
