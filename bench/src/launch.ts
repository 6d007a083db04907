import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fromRoot } from "./paths.ts";
import type { Outcome, Trial } from "./plan.ts";
import { profileFlags } from "./services/profile.ts";

const graceMs = 10_000;

/** The words that run a command with no network but its own loopback. None where this machine cannot. */
export function findIsolation(): string[] {
  const asUser = process.getuid?.() === 0 ? [] : ["--map-current-user", "--keep-caps"];
  const script = 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"';
  const args = ["-n", ...asUser, "sh", "-c", script, "bench"];
  return spawnSync("unshare", [...args, "true"]).status === 0 ? ["unshare", ...args] : [];
}

/** Runs a trial in a new process and a new folder. Throws if it fails, hangs or is interrupted. */
export async function launch(
  plan: Omit<Trial, "dir">,
  isolation: string[],
  interrupt: AbortSignal,
): Promise<Outcome> {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-bench-"));
  const node = [process.execPath, ...profileFlags(plan.profileDir, "driver")];
  const [file = "", ...args] = [
    ...isolation,
    ...node,
    fromRoot("bench/dist/trial.mjs"),
    JSON.stringify({ ...plan, dir }),
  ];
  // So little of the environment that no setting, proxy or tracing of the user's reaches an engine.
  const { PATH, HOME, XDG_CACHE_HOME } = process.env;
  const env = {
    PATH,
    HOME,
    XDG_CACHE_HOME,
    NODE_ENV: "production",
    RESTATE_LOGGING: "ERROR",
    BENCH_LEDGER: join(dir, "ledger"),
  };
  const child = spawn(file, args, { env, detached: true, stdio: ["pipe", process.stderr, process.stderr] });

  const minutes = limitMinutes(plan);
  let why = "it ended with the error above";
  const end = (reason: string): void => {
    why = reason;
    child.stdin.destroy();
    setTimeout(
      () => child.exitCode === null && child.pid && process.kill(-child.pid, "SIGKILL"),
      graceMs,
    ).unref();
  };
  const onInterrupt = (): void => end("it was interrupted");
  const timer = setTimeout(() => end(`it took more than ${minutes} minutes`), minutes * 60_000);
  interrupt.addEventListener("abort", onInterrupt);
  try {
    const [code] = await once(child, "exit");
    if (code !== 0) throw new Error(why);
    return JSON.parse(readFileSync(join(dir, "outcome.json"), "utf8"));
  } finally {
    clearTimeout(timer);
    interrupt.removeEventListener("abort", onInterrupt);
    await rm(dir, { recursive: true, force: true, maxRetries: 10 });
  }
}

function limitMinutes({ workload, soakMinutes }: Omit<Trial, "dir">): number {
  if (workload === "soak") return soakMinutes + 5;
  return ["waiting", "archive"].includes(workload)
    ? 30
    : ["scaling", "crowding", "tenants"].includes(workload)
      ? 5
      : 3;
}
