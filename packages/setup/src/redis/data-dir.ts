import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { lstat, readlink, rm, symlink } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "@holdpoint/core";
import { z } from "zod";
import { commandLineOf } from "./programs.ts";

/** The lock is held for only a few milliseconds, so a lock of this age has been abandoned. */
const lockLimitMs = 30_000;

const lastStart = z.object({
  port: z.int().min(1).max(65_535),
  password: z.string().regex(/^[\w-]+$/),
  pid: z.int().min(2),
  parentPid: z.int().positive(),
});
export type LastStart = z.infer<typeof lastStart>;

/** The files that a private Redis keeps beside its data. */
export class DataDir {
  readonly path: string;
  readonly configFile: string;
  readonly logFile: string;
  private readonly lastStartFile: string;

  constructor(path: string) {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    // The path must be canonical, because a running Redis is recognised by the path in its command line.
    this.path = realpathSync(path);
    this.configFile = join(this.path, "redis.conf");
    this.logFile = join(this.path, "redis.log");
    this.lastStartFile = join(this.path, "redis.json");
  }

  readLastStart(): LastStart | undefined {
    if (!existsSync(this.lastStartFile)) return undefined;
    try {
      return lastStart.parse(JSON.parse(readFileSync(this.lastStartFile, "utf8")));
    } catch {
      throw new HoldpointError(
        "unavailable",
        `Cannot read ${this.lastStartFile}. Delete it for a new port and password; the data stays.`,
      );
    }
  }

  writeLastStart(start: LastStart): void {
    writePrivately(this.lastStartFile, JSON.stringify(start));
  }

  writeConfig(port: number, password: string): void {
    const lines = [
      "bind 127.0.0.1",
      `port ${port}`,
      `requirepass ${password}`,
      "appendonly yes",
      "appendfsync always",
      'save ""',
      "maxmemory-policy noeviction",
      "set-proc-title no", // Keeps this file's path in the command line.
    ];
    writePrivately(this.configFile, `${lines.join("\n")}\n`);
  }

  /** Runs `work` under a lock, because two servers that were started on one append-only file would corrupt it. */
  async locked<T>(work: () => Promise<T>): Promise<T> {
    const lock = join(this.path, "start.lock");
    while (!(await tryLock(lock))) {
      if (await isAbandoned(lock)) await rm(lock, { force: true });
      else await sleep(20);
    }
    try {
      return await work();
    } finally {
      await rm(lock, { force: true });
    }
  }
}

/** The lock is a symbolic link to the holder's pid. Creating a link is atomic, so a lock always names its holder. */
async function tryLock(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if (error instanceof Error && "code" in error && error.code === "EEXIST") return false;
    throw error;
  }
}

async function isAbandoned(lock: string): Promise<boolean> {
  try {
    if (Date.now() - (await lstat(lock)).mtimeMs > lockLimitMs) return true;
    const holder = await readlink(lock);
    return !(await commandLineOf(Number(holder))) && holder === (await readlink(lock));
  } catch {
    return false; // The lock was released in the meantime.
  }
}

function writePrivately(file: string, text: string): void {
  writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}
