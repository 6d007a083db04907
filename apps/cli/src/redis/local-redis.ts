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

/** Mostly the time to load the append-only file. */
const startLimitMs = 120_000;
const probeLimitMs = 1_000;
const mostAttempts = 3;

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
  /** Resolves once Redis has ended. Leaves alone a Redis that was already running. */
  stop(): Promise<void>;
}

interface Launch {
  start: LastStart;
  /** Absent when the Redis was started by someone else. */
  own?: RedisProcess;
}

/**
 * Starts a private, durable Redis on loopback, or joins the one that already serves `dir`. Resolves once it
 * has loaded its data. It ignores the terminal's Ctrl-C, so that workers can drain first, and it ends with
 * the process that started it.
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
    // The one we joined may have been on its way out, and a free port can be taken before Redis binds it.
    const worthRetrying = !own || /address (already )?in use/i.test(log);
    if (!worthRetrying || attempt === mostAttempts) {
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

/** False if Redis ends instead. */
async function becomesReady(data: DataDir, { start, own }: Launch): Promise<boolean> {
  const deadline = Date.now() + startLimitMs;
  while (own ? !own.hasEnded() : await isRunning(data, start)) {
    // An orphan may still answer, but it is about to shut down.
    const hasParent = own !== undefined || (await commandLineOf(start.parentPid)) !== "";
    if (hasParent && (await answers(start))) return true;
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
  // Twice, because a command line reads as empty for an instant while a launcher turns into Redis.
  const commandLine = (await commandLineOf(pid)) || (await sleep(20).then(() => commandLineOf(pid)));
  return commandLine.includes(data.configFile);
}

/** While it loads its data, Redis refuses PING. */
async function answers(start: LastStart): Promise<boolean> {
  const client = new Redis(urlOf(start), {
    enableReadyCheck: false,
    retryStrategy: null,
    connectTimeout: probeLimitMs,
    commandTimeout: probeLimitMs,
    disconnectTimeout: 0,
  });
  client.on("error", () => {}); // The command fails too, and that is the answer.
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
