import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "@holdpoint/core";
import { Redis } from "ioredis";
import { DataDir, type LastStart } from "./data-dir.ts";
import { findRedisServer, type OnProgress } from "./find-redis-server.ts";
import { choosePort } from "./port.ts";
import { commandLineOf, lastLines } from "./programs.ts";
import { type RedisProcess, signal, spawnRedis } from "./redis-process.ts";

/** How long Redis may take to start. Most of that time goes to loading the append-only file. */
const startLimitMs = 120_000;
const probeLimitMs = 1_000;
const maxAttempts = 3;

export interface LocalRedisOptions {
  /** Holds the data, and the port and password, so that a restart has the same URL. */
  dir: string;
  /** Arguments for `redis-server`, which override our settings: `["--appendonly", "no"]`. */
  args?: string[];
  onProgress?: OnProgress;
}

export interface LocalRedis {
  /** Includes the password. */
  url: string;
  pid: number;
  /** Stops Redis, and resolves once it has exited. A Redis that was already running is left alone. */
  stop(): Promise<void>;
}

interface Launch {
  start: LastStart;
  /** Absent when the Redis was started by someone else. */
  own?: RedisProcess;
}

/**
 * Starts a private, durable Redis on loopback, or joins the Redis that already serves `dir`. Resolves once the data is
 * loaded. Redis ignores the terminal's Ctrl-C, so that workers can drain first, and it exits with the process that
 * started it.
 */
export async function startLocalRedis({
  dir,
  args = [],
  onProgress,
}: LocalRedisOptions): Promise<LocalRedis> {
  if (process.platform === "win32")
    throw new HoldpointError("unavailable", "Redis does not run on Windows. Use WSL, or set REDIS_URL.");
  const server = await findRedisServer(onProgress);
  const data = new DataDir(dir);

  for (let attempt = 1; ; attempt++) {
    const launch = await data.locked(() => joinOrLaunch(data, server, args));
    const { start, own } = launch;
    if (await becomesReady(data, launch)) {
      return { url: urlOf(start), pid: start.pid, stop: async (): Promise<void> => own?.stop() };
    }
    const log = readFileSync(data.logFile, "utf8");
    // A Redis that we joined may have been shutting down, and a free port can be taken before Redis binds it.
    const worthRetrying = !own || /address (already )?in use/i.test(log);
    if (!worthRetrying || attempt === maxAttempts) {
      const reason = lastLines(log, 6).replaceAll(start.password, "***");
      throw new HoldpointError("unavailable", `Redis did not start in ${data.path}. It said:\n${reason}`);
    }
  }
}

async function joinOrLaunch(data: DataDir, server: string, args: string[]): Promise<Launch> {
  const last = data.readLastStart();
  if (last && (await isRunning(data, last))) {
    signal(last.pid, "SIGCONT"); // A suspended Redis still owns the data, so it is woken and not replaced.
    return { start: last };
  }
  const port = await choosePort(last?.port);
  const password = last?.password ?? randomBytes(24).toString("hex");
  data.writeConfig(port, password);
  const own = await spawnRedis([server, data.configFile, ...args], data.path, data.logFile);
  const start = { port, password, pid: own.pid, parentPid: process.pid };
  data.writeLastStart(start);
  return { start, own };
}

/** Waits until Redis answers. Returns false if it exits first. */
async function becomesReady(data: DataDir, { start, own }: Launch): Promise<boolean> {
  const deadline = Date.now() + startLimitMs;
  while (own ? !own.hasEnded() : await isRunning(data, start)) {
    // A Redis whose parent process has died may still answer, but it is about to shut down.
    const hasParent = own !== undefined || (await commandLineOf(start.parentPid)) !== "";
    if (hasParent && (await answersPing(start))) return true;
    if (Date.now() > deadline) {
      await own?.stop();
      throw new HoldpointError(
        "unavailable",
        `Redis (pid ${start.pid}) gave no answer in ${startLimitMs / 1000} s. See ${data.logFile}.`,
      );
    }
    await sleep(20);
  }
  return false;
}

/** Pids are reused, so the process must also have been started on this folder. */
async function isRunning(data: DataDir, { pid }: LastStart): Promise<boolean> {
  // The command line is read twice, because it is empty for an instant while a launcher script execs Redis.
  const commandLine = (await commandLineOf(pid)) || (await sleep(20).then(() => commandLineOf(pid)));
  return commandLine.includes(data.configFile);
}

/** While it loads its data, Redis refuses PING. */
async function answersPing(start: LastStart): Promise<boolean> {
  const client = new Redis(urlOf(start), {
    enableReadyCheck: false,
    retryStrategy: null,
    connectTimeout: probeLimitMs,
    commandTimeout: probeLimitMs,
    disconnectTimeout: 0,
  });
  client.on("error", () => {}); // A connection error also rejects the PING, which is handled below.
  try {
    return (await client.ping()) === "PONG";
  } catch {
    return false;
  } finally {
    client.disconnect();
  }
}

function urlOf({ port, password }: LastStart): string {
  return `redis://:${password}@127.0.0.1:${port}`;
}
