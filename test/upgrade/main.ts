// Replaces a fleet of the first release with this code, one process at a time and under load. Run `npm run upgrade-trial`.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { tryUpgrade } from "./trial.ts";

const release = "2bbbb6b";
const { values } = parseArgs({
  options: {
    /** A folder in which the first release has been built. By default it is built from this repository's history. */
    old: { type: "string", default: join(tmpdir(), `holdpoint-${release}`) },
    /** The order of replacement, as a letter for each of the two servers and the two workers. */
    order: { type: "string", default: "wwss" },
  },
});

if (!existsSync(join(values.old, "dist/cli.js"))) {
  mkdirSync(values.old, { recursive: true });
  const input = execFileSync("git", ["archive", release], { maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x"], { cwd: values.old, input });
  execFileSync("npm", ["ci", "--include=dev"], { cwd: values.old, stdio: "inherit" });
}

const { problems, ...counts } = await tryUpgrade(values.old, values.order);
console.log(counts);
console.log(
  problems.length > 0 ? problems.slice(0, 50).join("\n") : "Nothing was lost, unapproved, repeated or stuck.",
);
process.exit(problems.length > 0 ? 1 : 0);
