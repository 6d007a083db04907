import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { missingPackages } from "./apt.ts";
import { findRedisServer } from "./find-redis-server.ts";
import { run } from "./programs.ts";

let root: string;

beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), "holdpoint find redis "));
  vi.stubEnv("PATH", join(root, "bin"));
  vi.stubEnv("XDG_CACHE_HOME", join(root, "cache"));
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(root, { recursive: true });
});

function program(name: string, script: string) {
  const path = join(root, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `#!/bin/sh\nPATH=/usr/bin:/bin\n${script}\n`, { mode: 0o755 });
  return path;
}

const server = (name: string, version: string) => program(name, `echo "Server v=${version} sha=0:0"`);

/** Package managers that offer a server of this version, without the network. */
function aptOffering(version: string) {
  server("package/usr/bin/redis-check-rdb", version);
  program(
    "bin/apt-get",
    'case "$*" in *"download redis-tools"*) touch redis-tools.deb;; *valkey*) exit 1;; esac',
  );
  program("bin/dpkg-deb", `cp -R "${root}/package" "$3"`);
}

test("prefers the PATH", async () => {
  aptOffering("7.0.15");
  const path = server("bin/redis-server", "6.2.0");
  expect(await findRedisServer()).toBe(path);
});

test("passes over an old Redis for Valkey", async () => {
  server("bin/redis-server", "6.0.16");
  const path = server("bin/valkey-server", "8.1.1");
  expect(await findRedisServer()).toBe(path);
});

test("says what is wrong with each candidate, and what to run", async () => {
  server("bin/redis-server", "6.0.16");
  program("bin/apt-get", 'echo "E: no route to the mirror" >&2; exit 100');
  program("bin/dnf", "");
  await expect(findRedisServer()).rejects.toThrow(
    /6\.2 or newer.*6\.0\.16, which is too old.*no route to the mirror.*Run "(sudo dnf|brew) install/s,
  );
});

test("fetches with apt once, then uses the cache", async () => {
  aptOffering("7.0.15");
  const onProgress = vi.fn();
  const path = await findRedisServer(onProgress);
  expect(await run(path, ["--version"])).toContain("v=7.0.15");
  expect(await findRedisServer(onProgress)).toBe(path);
  expect(onProgress).toHaveBeenCalledOnce();
});

test("simultaneous fetches leave one whole copy", async () => {
  aptOffering("7.0.15");
  const paths = await Promise.all([findRedisServer(), findRedisServer(), findRedisServer()]);
  expect(new Set(paths).size).toBe(1);
  expect(readdirSync(join(root, "cache/holdpoint"))).toEqual([`redis-tools-${process.arch}`]);
});

test("replaces a cached copy that no longer runs", async () => {
  aptOffering("7.0.15");
  rmSync(join(dirname(await findRedisServer()), "usr"), { recursive: true });
  expect(await run(await findRedisServer(), ["--version"])).toContain("v=7.0.15");
});

test("does not cache a package that is too old", async () => {
  aptOffering("6.0.16");
  await expect(findRedisServer()).rejects.toThrow(/6\.0\.16, which is too old/);
  expect(readdirSync(join(root, "cache/holdpoint"))).toEqual([]);
});

test("installs with Homebrew", async () => {
  const path = server("cellar/bin/redis-server", "8.0.0");
  program("bin/brew", `if [ "$1" = install ]; then touch "${root}/$2"; else echo "${root}/cellar"; fi`);
  expect(await findRedisServer()).toBe(path);
  expect(existsSync(join(root, "redis"))).toBe(true);
});

test("takes new packages from apt's plan, but no upgrades", () => {
  const plan = [
    "Inst libc6 [2.36-9] (2.36-9+deb12u4 Debian:12.5/stable [amd64])",
    "Inst liblzf1 (3.6-3 Debian:12.5/stable [amd64])",
    "Conf liblzf1 (3.6-3 Debian:12.5/stable [amd64])",
  ];
  expect(missingPackages(plan.join("\n"))).toEqual(["liblzf1"]);
});
