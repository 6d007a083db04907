// Compiles each ```ts sample of the manual as a module of its own, against the sources, in one run of tsc.
// The tutorial's files are left to scripts/try-tutorial.mjs, which compiles and runs them in their project.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const folder = ".turbo/samples";
const docs = readdirSync("docs", { recursive: true }).filter((name) => name.endsWith(".md"));
const pages = ["README.md", "CONTRIBUTING.md", ...docs.map((name) => `docs/${name}`)];

rmSync(folder, { recursive: true, force: true });
let count = 0;
for (const page of pages) {
  const text = readFileSync(page, "utf8");
  for (const { 1: code, index } of text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```/gm)) {
    // Blank lines in front make tsc's line numbers those of the page.
    const padding = "\n".repeat(text.slice(0, index).split("\n").length);
    const file = join(folder, `${page}.${++count}.ts`);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `${padding}${code}export {};\n`);
  }
}

const include = [".", "../../packages/*/src/**/*.d.ts"];
writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ extends: "../../tsconfig.json", include }));
const tsc = ["node_modules/typescript/bin/tsc", "-p", folder, "--pretty", "false"];
const { status, stdout, stderr } = spawnSync(process.execPath, tsc, { encoding: "utf8" });
const faults = (stdout + stderr).replace(/\.turbo\/samples\/(.*?\.md)\.\d+\.ts/g, "$1");
console.log(status === 0 ? `${count} samples compile.` : faults);
process.exit(status ?? 1);
