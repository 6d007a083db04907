import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** The branch of Activation.advance that stores what has happened before any effect of it may start. */
const commitFirst = /else if \(this\.outcomes\.length > 0\) await this\.commit\(void 0, folded\);/g;

/** Runs the call at once instead. Its `call_started` is stored only later, together with its result. */
const runFirst = `else if (this.outcomes.at(-1)?.type === "call_started") {
  if (due.length === 0) await this.sleepUntil(undefined);
  else this.driver.onStored(this.outcomes.slice(-1));
  for (const effect of due) this.start(effect, folded.state);
} $&`;

/** Copies the build into `dir`, takes the "started" commit out of the copy, and returns the copy's root. */
export function withoutStartedCommit(repo: string, dir: string): string {
  const root = join(dir, "mutant");
  for (const name of ["dist", "package.json"])
    cpSync(join(repo, name), join(root, name), { recursive: true });
  symlinkSync(join(repo, "node_modules"), join(root, "node_modules"));

  let places = 0;
  for (const name of readdirSync(join(root, "dist")).filter((file) => file.endsWith(".js"))) {
    const file = join(root, "dist", name);
    const code = readFileSync(file, "utf8");
    places += code.match(commitFirst)?.length ?? 0;
    writeFileSync(file, code.replace(commitFirst, runFirst));
  }
  if (places === 1) return root;
  throw new Error(
    `The mutation fits ${places} places in dist/, not 1. Update test/chaos/mutant.ts to match the worker.`,
  );
}
