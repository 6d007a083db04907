// Does what docs/tutorial.md says, in an empty folder beside the packed package.
// A block with `file=` is written to that file, and an `sh` block is run. A `text` block has lines that the block before
// it must print, in that order, where "…" stands for anything.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const blocks = readFileSync("docs/tutorial.md", "utf8").matchAll(/^```(\w+)(?: file=(\S+))?\n(.*?)^```/gms);
const scratch = mkdtempSync(join(tmpdir(), "holdpoint-tutorial-"));
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(HOLDPOINT_|OPENAI_|REDIS_URL)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  PORT: "0",
  NO_COLOR: "1",
  npm_config_audit: "false",
  npm_config_prefer_offline: "true",
};
const leftWaiting = 3;
let cwd = scratch;
let printed = "";
let dev;

async function startDev(command) {
  // It gets a process group of its own, so that one signal reaches npx and all that it has started.
  dev = spawn("bash", ["-c", command], { cwd, env, detached: true, stdio: ["ignore", "pipe", "inherit"] });
  await new Promise((resolve, reject) => {
    dev.stdout.on("data", (text) => String(text).includes("Ctrl-C stops it") && resolve());
    dev.on("exit", () => reject(new Error("`holdpoint dev` has stopped.")));
  });
}

function run(commands) {
  const { status, stdout, stderr } = spawnSync("bash", ["-ec", commands], {
    cwd,
    env,
    encoding: "utf8",
    timeout: 300_000,
  });
  if (status !== 0 && !(status === leftWaiting && commands.includes("--no-ask")))
    throw new Error(`This has failed:\n${commands}\n${stdout}${stderr}`);
  printed = stdout;
  cwd = join(cwd, /\bcd (\S+)/.exec(commands)?.[1] ?? "");
}

function check(expected) {
  const pattern = expected
    .trim()
    .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")
    .replace(/…|\n/g, ".*");
  if (!new RegExp(pattern, "s").test(printed))
    throw new Error(`The tutorial shows:\n${expected}\nbut this was printed:\n${printed}`);
}

try {
  execFileSync("npm", ["pack", "--silent", "--pack-destination", scratch]);
  for (const [, language, file, text] of blocks) {
    if (file) writeFileSync(join(cwd, file), text);
    else if (language === "text") check(text);
    else if (text.trim() === "npx holdpoint dev") await startDev(text);
    else run(text);
  }
  console.log("The tutorial works.");
} finally {
  if (dev?.exitCode === null) await Promise.all([once(dev, "close"), process.kill(-dev.pid, "SIGTERM")]);
  rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
}
