import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { randomId } from "@holdpoint/store";
import { expect, inject, onTestFinished } from "vitest";
import { adminKey, reach } from "./api.ts";

export const repo = fileURLToPath(new URL("../..", import.meta.url));

/** An install has tens of thousands of files. On a busy disk, removing them takes as long as writing them. */
export const INSTALL_TIMEOUT_MS = 600_000;

export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-test-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true, maxRetries: 10 }), INSTALL_TIMEOUT_MS);
  return dir;
}

export function readJsonLines(file: string) {
  const lines = existsSync(file) ? readFileSync(file, "utf8").split("\n").slice(0, -1) : [];
  return lines.map((line) => JSON.parse(line));
}

/** Runs the built command, with none of the developer's settings. It is killed when the test ends. */
export function holdpoint(args: string[], { env = {}, cwd = scratchDir(), input = undefined } = {}) {
  const { PATH, HOME, XDG_CACHE_HOME } = process.env;
  const child = spawn(process.execPath, [join(repo, "dist/cli.js"), ...args], {
    cwd,
    env: { PATH, HOME, XDG_CACHE_HOME, ...env },
  });
  const exited = once(child, "close").then(([code]) => code);
  const running = {
    child,
    exited,
    stdout: "",
    stderr: "",
    kill(signal: NodeJS.Signals) {
      child.kill(signal);
      return exited;
    },
    async printed(pattern: RegExp) {
      await expect.poll(() => running.stdout + running.stderr).toMatch(pattern);
      return pattern.exec(running.stdout + running.stderr);
    },
  };
  for (const name of ["stdout", "stderr"])
    child[name].setEncoding("utf8").on("data", (text) => (running[name] += text));
  if (input !== undefined) child.stdin.end(input);
  onTestFinished(async () => void (await running.kill("SIGKILL")));
  return running;
}

/** Starts servers and workers as processes that share one prefix in Redis. */
export function deployment(shared = {}) {
  const env = { REDIS_URL: inject("redisUrl"), HOLDPOINT_PREFIX: `test-${randomId(8)}`, ...shared };
  return {
    env,
    async server(own = {}) {
      const running = holdpoint(["server"], {
        env: { ...env, PORT: "0", HOLDPOINT_ADMIN_KEY: adminKey, ...own },
      });
      const [, url] = await running.printed(/"url":"([^"]+)"/);
      return Object.assign(running, reach(url));
    },
    async worker(config: string, own = {}) {
      const running = holdpoint(["worker", "--config", config], { env: { ...env, ...own } });
      await running.printed(/Worker is ready/);
      return running;
    },
  };
}
