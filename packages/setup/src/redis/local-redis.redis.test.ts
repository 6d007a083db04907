import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Redis } from "ioredis";
import { afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { findRedisServer } from "./find-redis-server.ts";
import { type LocalRedis, startLocalRedis } from "./local-redis.ts";
import { commandLineOf } from "./programs.ts";

let dir: string;
let started: LocalRedis[];

beforeAll(() => findRedisServer().then(() => {}), 600_000);
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), "holdpoint's local redis "));
  started = [];
});
afterEach(async () => {
  await Promise.all(started.map((redis) => redis.stop()));
  rmSync(dir, { recursive: true });
});

async function start(args?: string[]) {
  const redis = await startLocalRedis({ dir, args });
  started.push(redis);
  return redis;
}

async function send(url: string, command: string, ...args: string[]) {
  const client = new Redis(url, { enableReadyCheck: false, retryStrategy: null }).on("error", () => {});
  return client.call(command, ...args).finally(() => client.disconnect());
}

const setting = async (url: string, name: string) =>
  Object.values((await send(url, "config", "get", name)) as object).at(-1);

/** Starts Redis from another process, which leads its own group as a terminal's job does. */
async function startInParent() {
  const script = `
    const { startLocalRedis } = await require("jiti").createJiti(process.cwd()).import(process.argv[1]);
    const redis = await startLocalRedis({ dir: process.argv[2] });
    process.on("SIGINT", () => console.log("interrupted"));
    process.stdin.resume();
    console.log(JSON.stringify(redis));`;
  const module = fileURLToPath(new URL("local-redis.ts", import.meta.url));
  const parent = spawn(process.execPath, ["-e", `(async () => {${script}})()`, module, dir], {
    detached: true,
    stdio: ["pipe", "pipe", "inherit"],
  });
  onTestFinished(() => void parent.kill("SIGKILL"));
  const [line] = await once(parent.stdout, "data");
  return { parent, ...(JSON.parse(line) as { url: string; pid: number }) };
}

test("is durable, never evicts and listens on loopback only", async () => {
  const { url, pid } = await start();
  expect(await setting(url, "appendonly")).toBe("yes");
  expect(await setting(url, "appendfsync")).toBe("always");
  expect(await setting(url, "maxmemory-policy")).toBe("noeviction");
  expect(await setting(url, "bind")).toBe("127.0.0.1");
  expect(await send(url, "info", "server")).toContain(`process_id:${pid}\r`);
});

test("needs a password that other users cannot read", async () => {
  const { url, pid } = await start();
  const { host, password } = new URL(url);
  await expect(send(`redis://${host}`, "get", "a")).rejects.toThrow(/NOAUTH/);
  expect(await commandLineOf(pid)).toContain("redis.conf");
  expect(await commandLineOf(pid)).not.toContain(password);
  const files = readdirSync(dir, { recursive: true, encoding: "utf8" });
  expect(files.filter((file) => statSync(join(dir, file)).mode & 0o077)).toEqual([]);
});

test("arguments override the settings", async () => {
  expect(await setting((await start(["--appendonly", "no"])).url, "appendonly")).toBe("no");
});

test("after a SIGKILL it returns with the same URL and data", async () => {
  let redis = await start();
  const { url } = redis;
  for (let round = 1; round <= 5; round++) {
    expect(await send(url, "incr", "rounds")).toBe(round);
    process.kill(redis.pid, "SIGKILL");
    redis = await start();
    expect(redis.url).toBe(url);
  }
});

test("resolves only when the data is loaded", async () => {
  const first = await start();
  await send(first.url, "eval", "for i = 1, 3000 do redis.call('set', i, i) end", "0");
  await first.stop();
  const { url } = await start(["--key-load-delay", "100"]);
  expect(await send(url, "dbsize")).toBe(3000);
});

test("moves to a new port when its own is taken", async () => {
  const first = await start();
  await send(first.url, "set", "kept", "yes");
  await first.stop();
  const squatter = createServer().listen(Number(new URL(first.url).port), "127.0.0.1");
  onTestFinished(() => void squatter.close());
  const second = await start();
  expect(second.url).not.toBe(first.url);
  expect(await send(second.url, "get", "kept")).toBe("yes");
});

test("joins a running Redis, even a suspended one, and leaves it running", async () => {
  const first = await start();
  process.kill(first.pid, "SIGSTOP");
  const second = await start();
  expect(second).toMatchObject({ url: first.url, pid: first.pid });
  await second.stop();
  expect(await send(first.url, "ping")).toBe("PONG");
});

test("simultaneous starts share one Redis", async () => {
  const all = await Promise.all([start(), start(), start(), startInParent()]);
  expect(new Set(all.map(({ pid }) => pid)).size).toBe(1);
});

test("stops a suspended Redis, and may be stopped twice", async () => {
  const redis = await start();
  process.kill(redis.pid, "SIGSTOP");
  await redis.stop();
  await redis.stop();
  expect(await commandLineOf(redis.pid)).toBe("");
});

test("is not misled by a dead starter's lock or a reused pid", async () => {
  const first = await start();
  await first.stop();
  const file = join(dir, "redis.json");
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, "utf8")), pid: process.pid }));
  symlinkSync(String(first.pid), join(dir, "start.lock"));
  expect(await send((await start()).url, "ping")).toBe("PONG");
});

test("ignores the terminal's Ctrl-C but ends with a killed parent", async () => {
  const { parent, url, pid } = await startInParent();
  process.kill(-Number(parent.pid), "SIGINT");
  await once(parent.stdout, "data");
  expect(await send(url, "ping")).toBe("PONG");
  parent.kill("SIGKILL");
  await expect.poll(() => commandLineOf(pid)).toBe("");
  const log = readFileSync(join(dir, "redis.log"), "utf8");
  expect(log).toContain("SIGTERM");
  expect(log).not.toContain("SIGINT");
});

test("does not join a Redis whose parent has just died", async () => {
  const { parent, url, pid } = await startInParent();
  parent.kill("SIGKILL");
  await once(parent, "exit");
  const next = await start();
  expect(next.pid).not.toBe(pid);
  expect(next.url).toBe(url);
});

test("a failed start gives Redis's own reason", async () => {
  await expect(start(["--appendfsync", "sometimes"])).rejects.toThrow(/sometimes[\s\S]*must be one of/);
});

test("a damaged record names the file and the cure", async () => {
  writeFileSync(join(dir, "redis.json"), "{");
  await expect(start()).rejects.toThrow(/redis\.json\. Delete it/);
});
