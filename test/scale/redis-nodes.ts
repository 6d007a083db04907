import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { findRedisServer } from "../../packages/setup/src/redis/find-redis-server.ts";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { findOnPath } from "../../packages/setup/src/redis/programs.ts";

export async function until(what: string, isTrue: () => unknown, limitMs = 40_000) {
  for (
    const deadline = Date.now() + limitMs;
    !(await Promise.resolve()
      .then(isTrue)
      .catch(() => false));
    await sleep(50)
  ) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
  }
}

/** Real Redis processes on loopback. `later` is given what ends each. */
export async function startNode(later, lines: string[] | ((port: number) => string[]) = [], flags = []) {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-node-"));
  const port = await choosePort();
  const own = typeof lines === "function" ? lines(port) : lines;
  writeFileSync(join(dir, "redis.conf"), [`port ${port}`, "bind 127.0.0.1", `dir ${dir}`, ...own].join("\n"));
  const child = spawn(await findRedisServer(), [join(dir, "redis.conf"), ...flags], { stdio: "ignore" });
  const exited = once(child, "exit");
  const redis = new Redis({
    port,
    host: "127.0.0.1",
    maxRetriesPerRequest: null,
    retryStrategy: () => 20,
  }).on("error", () => {});
  const kill = () => child.kill("SIGKILL") && exited;
  later(async () => {
    redis.disconnect();
    await kill();
    rmSync(dir, { recursive: true, force: true });
  });
  await redis.ping();
  return { port, redis, child, kill };
}

const thirds = [
  [0, 5_460],
  [5_461, 10_922],
  [10_923, 16_383],
];

/** `shares` has a list for each node: the first and the last slot of each of its ranges. */
export async function startCluster(later, shares = thirds) {
  const nodes = [];
  for (const share of shares) {
    const busPort = await choosePort();
    const node = await startNode(later, ["cluster-enabled yes", `cluster-port ${busPort}`, "appendonly yes"]);
    await node.redis.call("cluster", "addslotsrange", ...share);
    for (const other of nodes) await other.redis.call("cluster", "meet", "127.0.0.1", node.port, busPort);
    nodes.push(node);
  }
  for (const { redis } of nodes)
    await until("the cluster is up", async () => (await redis.cluster("INFO")).includes("cluster_state:ok"));
  return { nodes, url: `redis+cluster://${nodes.map(({ port }) => `127.0.0.1:${port}`)}` };
}

/** Runs the redis-cli that came with the server: beside it, or in the package that was unpacked for it. */
export async function redisCli(...args) {
  const home = dirname(await findRedisServer());
  const folders = [home, join(home, "usr/bin"), process.env.PATH].join(":");
  const program = findOnPath("redis-cli", folders) ?? findOnPath("valkey-cli", folders);
  const libraries = ["usr/lib", "lib"].flatMap((lib) =>
    ["x86_64", "aarch64"].map((machine) => join(home, lib, `${machine}-linux-gnu`)),
  );
  const env = { ...process.env, LD_LIBRARY_PATH: libraries.join(":") };
  return promisify(execFile)(program, args.map(String), { env }).catch((error) => {
    throw new Error(`redis-cli failed: ${error.stdout?.slice(-500)} ${error.message}`);
  });
}

/** A primary, two replicas and three sentinels. */
export async function startSentinels(later) {
  const data = ["appendonly yes", "repl-diskless-sync-delay 0"];
  const primary = await startNode(later, data);
  const follow = [...data, `replicaof 127.0.0.1 ${primary.port}`];
  const replicas = [await startNode(later, follow), await startNode(later, follow)];
  await until(
    "the replicas follow",
    async () => (await primary.redis.info("replication")).match(/state=online/g).length === 2,
  );
  const lines = [
    `sentinel monitor main 127.0.0.1 ${primary.port} 2`,
    "sentinel down-after-milliseconds main 2000",
    "sentinel failover-timeout main 3000",
  ];
  const sentinels = [];
  while (sentinels.length < 3) sentinels.push(await startNode(later, lines, ["--sentinel"]));
  for (const { redis } of sentinels) {
    const knows = async (what) => (await redis.call("sentinel", what, "main")).length;
    await until(
      "the sentinels have met",
      async () => (await knows("sentinels")) === 2 && (await knows("replicas")) === 2,
    );
  }
  return {
    primary,
    replicas,
    url: `redis+sentinel://${sentinels.map(({ port }) => `127.0.0.1:${port}`)}/main`,
  };
}
