import { homedir } from "node:os";
import { join } from "node:path";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { unpackFromApt } from "./apt.ts";
import { findOnPath, run } from "./programs.ts";

export type OnProgress = (message: string) => void;

const oldest = { major: 6, minor: 2 };
const requirement = `Redis ${oldest.major}.${oldest.minor} or newer`;
const serverNames = ["redis-server", "valkey-server"];
const aptPackages = ["redis-tools", "valkey-tools"];

/**
 * Returns the path of a Redis or Valkey server that runs on this machine. It tries the PATH, then Holdpoint's cache,
 * then a download through apt or Homebrew. It never needs root.
 */
export async function findRedisServer(onProgress: OnProgress = () => {}): Promise<string> {
  const problems: string[] = [];
  for (const source of sources(onProgress)) {
    try {
      const path = await source();
      if (path === undefined) continue;
      await checkVersion(path);
      return path;
    } catch (error) {
      problems.push(`  - ${messageOf(error)}`);
    }
  }
  const summary = `Holdpoint needs ${requirement} and could not find or fetch one.`;
  const advice = `Run "${installCommand()}", or set REDIS_URL to a Redis that you run.`;
  throw new HoldpointError("unavailable", [summary, ...new Set(problems), advice].join("\n"));
}

/**
 * Yields the ways to get a server, cheapest first. Each returns a path, returns undefined if it finds none, or throws.
 */
function* sources(onProgress: OnProgress): Generator<() => Promise<string | undefined>> {
  for (const name of serverNames) yield async () => findOnPath(name);
  for (const name of aptPackages) yield async () => findOnPath("redis-server", cacheDir(name));
  if (findOnPath("apt-get")) {
    for (const name of aptPackages) {
      yield () => {
        onProgress(
          `No usable Redis found. Fetching ${name} with apt into ${cacheDir(name)} (once, no root).`,
        );
        return unpackFromApt(name, cacheDir(name), checkVersion);
      };
    }
  }
  if (findOnPath("brew")) {
    yield async () => {
      onProgress("No usable Redis found. Installing it with Homebrew (once).");
      await run("brew", ["install", "redis"]);
      return join((await run("brew", ["--prefix", "redis"])).trim(), "bin", "redis-server");
    };
  }
}

function cacheDir(packageName: string): string {
  const root = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
  return join(root, "holdpoint", `${packageName}-${process.arch}`);
}

/** Running the server also proves that its shared libraries are present. */
async function checkVersion(path: string): Promise<void> {
  const version = /\bv=(\d+)\.(\d+)\S*/.exec(await run(path, ["--version"], { timeoutMs: 30_000 }));
  if (!version) throw new Error(`${path} did not report a Redis version.`);
  const distance = Number(version[1]) - oldest.major || Number(version[2]) - oldest.minor;
  if (distance < 0) throw new Error(`${path} is version ${version[0].slice(2)}, which is too old.`);
}

function installCommand(): string {
  if (process.platform === "darwin") return "brew install redis";
  if (findOnPath("dnf")) return "sudo dnf install valkey";
  if (findOnPath("pacman")) return "sudo pacman -S valkey";
  if (findOnPath("apk")) return "sudo apk add redis";
  if (findOnPath("zypper")) return "sudo zypper install redis";
  // apt is not suggested: if this system has it, it has just failed or offered a version that is too old.
  return "conda install -c conda-forge redis-server";
}
