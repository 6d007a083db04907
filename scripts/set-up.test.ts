import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { beforeEach, expect, test } from "vitest";

let clone: string;
const env = { PATH: process.env.PATH, NODE_ENV: "production", npm_config_offline: "true" };

function write(path: string, content: string | object) {
  mkdirSync(dirname(join(clone, path)), { recursive: true });
  writeFileSync(join(clone, path), typeof content === "string" ? content : JSON.stringify(content));
}

const npm = (...args: string[]) => execFileSync("npm", args, { cwd: clone, env, stdio: "pipe" });

/** A small project whose dev dependencies are local folders, so that the real npm needs no network. */
function dependOn(...names: string[]) {
  for (const name of names) write(`vendor/${name}/package.json`, { name, version: "1.0.0" });
  const devDependencies = Object.fromEntries(names.map((name) => [name, `file:vendor/${name}`]));
  write("package.json", {
    scripts: {
      build: "npm run build:console && npm run build:program && touch dist/index.d.ts",
      "build:program": "mkdir -p dist && cp apps/cli.js dist && node dist/cli.js",
      "build:console": "mkdir -p apps/console/dist && touch apps/console/dist/index.html",
      prepare: "node scripts/set-up.mjs --prepare",
    },
    devDependencies,
  });
  npm("install", "--package-lock-only", "--ignore-scripts");
}

function setUp({ nodeOptions = [], flags = [] } = {}) {
  const args = [...nodeOptions, join(clone, "scripts/set-up.mjs"), ...flags];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { env, encoding: "utf8" });
  const ran = stderr.match(/(?<=Setting up: npm )(ci|run \S+)/g) ?? [];
  return { status, output: stdout + stderr, ran };
}

beforeEach(() => {
  clone = mkdtempSync(join(tmpdir(), "holdpoint set-up "));
  write("scripts/set-up.mjs", readFileSync(new URL("set-up.mjs", import.meta.url), "utf8"));
  write("apps/cli.js", "");
  dependOn("bundler");
  return () => rmSync(clone, { recursive: true });
});

test("installs and builds a fresh clone, even for production, and is then silent", () => {
  expect(setUp()).toMatchObject({ status: 0, ran: ["ci", "run build"] });
  expect(existsSync(join(clone, "node_modules/bundler"))).toBe(true);
  expect(setUp()).toMatchObject({ status: 0, output: "" });
});

test("accepts an install done by hand, until the lock file asks for more", () => {
  npm("ci", "--include=dev");
  expect(setUp().ran).toEqual(["run build"]);
  write("vendor/linter/package.json", { name: "linter", version: "1.0.0" });
  const record = readFileSync(join(clone, "node_modules/.package-lock.json"), "utf8");
  dependOn("bundler", "linter");
  write("node_modules/.package-lock.json", record); // As after a pull, which changes only the lock file.
  expect(setUp().ran).toEqual(["ci", "run build"]);
});

test("builds again after a change, and does not trust a build that failed", () => {
  setUp();
  write("apps/cli.js", "throw new Error('broken')");
  expect(setUp()).toMatchObject({ status: 1, ran: ["run build"] });
  expect(setUp()).toMatchObject({ status: 1, ran: ["run build"] });
});

test("a build for tests leaves out the types, which a later full build makes up for", () => {
  expect(setUp({ flags: ["--no-build"] }).ran).toEqual(["ci"]);
  expect(setUp({ flags: ["--no-types"] }).ran).toEqual(["run build:console", "run build:program"]);
  expect(setUp().ran).toEqual(["run build"]);
  write("apps/cli.js", "// changed");
  expect(setUp({ flags: ["--no-types"] }).ran).toEqual(["run build:program"]);
  expect(setUp().ran).toEqual(["run build"]);
});

test("refuses an old Node before it touches anything", () => {
  write("old.cjs", 'Object.defineProperty(process.versions, "node", { value: "20.18.3" })');
  const outcome = setUp({ nodeOptions: ["--require", join(clone, "old.cjs")] });
  expect(outcome).toEqual({ status: 1, ran: [], output: expect.stringContaining("Node 20.19 or newer") });
});

test("an install builds once, and not at all without the dev dependencies", () => {
  dependOn("tsdown");
  npm("ci", "--omit=dev");
  expect(existsSync(join(clone, "dist"))).toBe(false);
  npm("ci", "--include=dev");
  expect(setUp()).toMatchObject({ status: 0, output: "" });
  for (const made of ["dist", "node_modules"]) rmSync(join(clone, made), { recursive: true });
  expect(setUp().ran).toEqual(["ci", "run build"]);
});
