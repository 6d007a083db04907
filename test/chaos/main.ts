import { randomInt } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InvalidArgumentError, program } from "commander";
import { runChaos } from "./run.ts";

function whole(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1 to 999999999.");
}

const { seed, threads, archive, withoutStartedCommit } = program
  .name("npm run chaos --")
  .option("--seed <number>", "decides the orders, faults and answers", whole, randomInt(1, 1e9))
  .option("--threads <number>", "how many refunds to ask for", whole, 2_000)
  .option("--no-archive", "run on Redis alone, which needs no Postgres")
  .option(
    "--without-started-commit",
    "run a copy of the build that starts calls before storing that; this must fail",
  )
  .parse()
  .opts();

const dir = mkdtempSync(join(tmpdir(), "holdpoint-chaos-"));
const beganAt = Date.now();
console.log(`Seed ${seed}, ${threads} threads, files in ${dir}`);
const { verdict, problems, counts } = await runChaos({
  seed,
  threads,
  dir,
  hasArchive: archive,
  mutant: withoutStartedCommit,
  onProgress: (placed) => placed % 200 === 0 && console.log(`${placed} placed`),
});

console.log();
for (const what of Object.keys(counts).sort()) console.log(`${String(counts[what]).padStart(7)}  ${what}`);
const findings = Object.entries(verdict);
const summary = findings.map(([kind, orders]) => `${orders.length} ${kind}`).join(", ");
console.log(`\n${summary} (seed ${seed}, ${Math.round((Date.now() - beganAt) / 1000)} s)`);

const broken = findings.filter(([, orders]) => orders.length > 0);
for (const [kind, orders] of broken) console.log(`${kind}, for example: ${orders.slice(0, 10).join(", ")}`);
for (const problem of new Set(problems)) console.log(problem);
if (broken.length + problems.length === 0) {
  rmSync(dir, { recursive: true });
} else {
  console.log(`The ledger, the logs and Redis's data are kept in ${dir}`);
  process.exitCode = 1;
}
