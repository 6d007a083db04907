import { type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { choosePort } from "../../../packages/setup/src/redis/port.ts";

export interface Program {
  pid: number;
  stop(): Promise<void>;
}

const stopLimitMs = 30_000;
const msPerTick = 10;
const given = new Set<number>();

/** Runs a server until it is stopped or this process ends. If it ends by itself, so does the trial. */
export function startProgram(
  name: string,
  [file = "", ...args]: string[],
  options: SpawnOptions & { killSignal?: NodeJS.Signals },
): Program {
  const child = spawn(file, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  let said = "";
  let stopping = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on("data", (chunk) => {
      said = (said + chunk).slice(-1_500);
    });
  }
  process.on("exit", (code) => {
    child.kill(options.killSignal ?? "SIGKILL");
    if (code !== 0 && said) console.error(`The last output of ${name}:\n${said}`);
  });
  const ended = once(child, "exit").then(([code, signal]) => {
    if (!stopping) throw new Error(`${name} ended with ${code ?? signal}.`);
  });
  return {
    pid: child.pid ?? 0,
    async stop(): Promise<void> {
      stopping = true;
      child.kill("SIGTERM"); // To Postgres: let the connections that are closing finish.
      const timer = setTimeout(() => child.kill(options.killSignal ?? "SIGKILL"), stopLimitMs);
      await ended;
      clearTimeout(timer);
    },
  };
}

/** Asks until the answer is truthy. A throw counts as "not yet". */
export async function until(
  what: string,
  isSo: () => unknown,
  limitMs = 120_000,
  everyMs = 50,
): Promise<void> {
  const deadline = Date.now() + limitMs;
  let cause: unknown;
  while (Date.now() < deadline) {
    try {
      if (await isSo()) return;
    } catch (error) {
      cause = error;
    }
    await sleep(everyMs);
  }
  throw new Error(`Waited ${limitMs / 1000} s for ${what}.`, { cause });
}

/** Never the same one twice, because a port stays free until its server is up. */
export async function freePort(): Promise<number> {
  const port = await choosePort();
  if (given.has(port)) return freePort();
  given.add(port);
  return port;
}

/** User and system time of all its threads, and of its children that have ended. */
export function cpuMs(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ") ?? [];
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) * msPerTick;
}

/** `VmRSS` is the resident memory now, and `VmHWM` its peak. */
export function residentBytes(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1]) * 1024;
}
