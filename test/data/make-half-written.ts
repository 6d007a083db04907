// Makes half-written.jsonl: what Holdpoint 0.1.0 leaves in Redis when its user may not use channels.
// `npx jiti test/data/make-half-written.ts CLI`, where CLI is the dist/cli.js of that release.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { Service } from "../chaos/service.ts";
import { dump } from "../compatibility/redis-dump.ts";

const dir = mkdtempSync(join(tmpdir(), "holdpoint-fixture-"));
const local = await startLocalRedis({ dir });
const redis = new Redis(local.url);
const key = "the-admin-key-of-this-fixture";
const env = { REDIS_URL: local.url, PORT: "0", HOLDPOINT_ADMIN_KEY: key, FIXTURE: "make" };
const cli = process.argv[2];
const server = new Service([cli, "server"], env, join(dir, "log"));
const worker = new Service(
  [cli, "worker", "--config", "test/data/half-written.config.ts"],
  env,
  join(dir, "log"),
);
await Promise.all([server.start(), worker.start()]);

async function api(method, path, body = undefined) {
  const headers = { authorization: `Bearer ${key}` };
  const reply = await fetch(`${server.url}/v1/${path}`, { method, headers, body: JSON.stringify(body) });
  return reply.json();
}
async function until(find) {
  for (;;) {
    const found = await find();
    if (found) return found;
  }
}
const start = (id, agent, ...calls) => api("POST", "threads", { id, agent, input: JSON.stringify(calls) });
const reaches = (id, status) => until(async () => (await api("GET", `threads/${id}`)).status === status);
const requestOf = (id) => until(async () => (await api("GET", `requests?threadId=${id}`)).data[0]);
const approve = ({ id }) => api("POST", `requests/${id}/answer`, { decision: "approve" });
const pay = (cents, tool = "pay") => ({ tool, args: { cents } });
const delegate = (call) => ({ tool: "clerk", args: { input: JSON.stringify([call]) } });
const work = { tool: "work", args: {} };

await start("deleted", "boss", delegate(pay(1)));
await approve(await requestOf("deleted"));
await reaches("deleted", "completed");
await start("cancelled", "clerk", pay(2));
await start("cancelled-parent", "boss", delegate(pay(3)));
await start("cancelled-child", "boss", delegate(pay(4)));
await start("answered", "clerk", work, pay(5));
await start("stopped", "clerk", work, pay(6));
const [child, answered] = await Promise.all(
  ["cancelled-child", "answered", "stopped", "cancelled", "cancelled-parent"].map(requestOf),
);
await until(async () => (await redis.zcard("holdpoint:{p0}:due:contacts")) === 0);

await redis.acl("SETUSER", "default", "resetchannels");
await api("DELETE", "threads/deleted");
for (const id of ["cancelled", "cancelled-parent", child.threadId, "stopped"])
  await api("POST", `threads/${id}/cancel`, {});
await approve(answered);
await start("no-request", "clerk", pay(7));
await start("no-request-with-timeout", "clerk", pay(8, "pay_unless_stopped"));
await start("no-child", "boss", delegate(pay(9)));
for (const id of ["no-request", "no-request-with-timeout", "no-child"]) await reaches(id, "waiting");

const lines = (await dump(redis)).map((line) => `${JSON.stringify(line)}\n`);
writeFileSync(join(import.meta.dirname, "half-written.jsonl"), lines.join(""));
await Promise.all([worker.close(), server.close()]);
redis.disconnect();
await local.stop();
rmSync(dir, { recursive: true });
process.exit();
