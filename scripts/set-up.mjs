// Makes a fresh clone ready to run. It uses only Node, because nothing is installed yet.
// With --no-types it leaves out the declarations, which only the package needs. With --no-build it only installs.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const OLDEST_NODE = { major: 20, minor: 19 };
const PROGRAM = "dist/cli.js";
const TYPES = "dist/index.d.ts";
const CONSOLE = "apps/console/dist/index.html";
const CONSOLE_SOURCES = [
  "apps/console/src",
  "apps/console/index.html",
  "apps/console/vite.config.ts",
  "packages/core/src",
  "package-lock.json",
];
const SOURCES = [
  "packages",
  "apps",
  "scripts",
  "package.json",
  "package-lock.json",
  "tsconfig.base.json",
  "tsconfig.build.json",
  "tsdown.config.ts",
];
const NOT_A_SOURCE = /^(\..*|node_modules|dist|.*\.test\.tsx?)$/;

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const [major, minor] = process.versions.node.split(".").map(Number);
if ((major - OLDEST_NODE.major || minor - OLDEST_NODE.minor) < 0) {
  fail(
    `Holdpoint needs Node ${OLDEST_NODE.major}.${OLDEST_NODE.minor} or newer. This is ${process.version}.`,
  );
}

// npm runs `prepare` at the end of an install, also of one from git, and before it packs.
const isInstalling = process.argv.includes("--prepare") && !/^(pack|publish)$/.test(process.env.npm_command);
// Whoever leaves out the dev dependencies wants no build.
if (isInstalling && !existsSync("node_modules/tsdown")) process.exit(0);

// The build needs the dev dependencies, which NODE_ENV=production would leave out.
if (!isInstalling && !isInstalled() && !npm("ci", "--include=dev", "--no-audit", "--no-fund")) {
  fail("Could not install the dependencies. npm's reason is above.");
}

if (process.argv.includes("--no-types")) {
  // The program holds the console's files, so it is built after them.
  buildIfStale("build:console", [CONSOLE], CONSOLE_SOURCES);
  buildIfStale("build:program", [PROGRAM], [...SOURCES, CONSOLE]);
} else if (!process.argv.includes("--no-build")) {
  buildIfStale("build", [PROGRAM, TYPES], SOURCES);
}

function buildIfStale(script, outputs, sources) {
  if (Math.min(...outputs.map(changedAt)) > Math.max(...sources.map(changedAt))) return;
  if (!npm("run", script)) {
    for (const output of outputs) rmSync(output, { force: true }); // Or half a build would count as up to date.
    fail("The build failed. Its reason is above.");
  }
  // A build's cache may have changed a folder among the sources.
  for (const output of outputs) utimesSync(output, new Date(), new Date());
}

/** Asks npm's own record of what it installed, so that an install done by hand counts too. */
function isInstalled() {
  const record = "node_modules/.package-lock.json";
  if (!existsSync(record)) return false;
  const installed = packagesIn(record);
  return Object.entries(packagesIn("package-lock.json"))
    .filter(([path, { optional }]) => path.includes("node_modules/") && !optional)
    .every(([path, { version }]) => path in installed && installed[path].version === version);
}

function packagesIn(lockFile) {
  try {
    return JSON.parse(readFileSync(lockFile, "utf8")).packages;
  } catch (error) {
    return fail(`Cannot read ${lockFile}: ${error.message}`);
  }
}

/** The latest change at or under a path. Folders count, because that is where a deletion shows. */
function changedAt(path) {
  if (!existsSync(path)) return 0;
  const stats = statSync(path);
  const names = stats.isDirectory() ? readdirSync(path).filter((name) => !NOT_A_SOURCE.test(name)) : [];
  return Math.max(stats.mtimeMs, ...names.map((name) => changedAt(join(path, name))));
}

function npm(...args) {
  console.error(`Setting up: npm ${args.join(" ")}`);
  // Standard output is left to the command that is being set up, such as `npm pack --json`.
  const { error, status } = spawnSync("npm", args, {
    stdio: ["inherit", 2, 2],
    shell: process.platform === "win32",
  });
  if (error) fail(`Could not run npm: ${error.message}`);
  return status === 0;
}

function fail(message) {
  console.error(message);
  process.exit(1);
}
