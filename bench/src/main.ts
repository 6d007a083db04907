import { mkdirSync, statfsSync, writeFileSync } from "node:fs";
import { loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { findRedisServer } from "../../packages/setup/src/redis/find-redis-server.ts";
import { findPostgres, noPostgres } from "../../test/support/postgres.ts";
import { type EngineName, isOurs } from "./engines/engine.ts";
import { findIsolation, launch } from "./launch.ts";
import { type Options, readOptions } from "./options.ts";
import { fromRoot } from "./paths.ts";
import { isComparative, type WorkloadName } from "./plan.ts";
import { chartOf } from "./report/chart.ts";
import { writeDocs } from "./report/docs.ts";
import { shown } from "./report/measures.ts";
import { newSeries, readResults, type Series, saveSeries } from "./report/results.ts";
import { tablesOf } from "./report/tables.ts";

const tmpfsMagic = 0x01021994;

const options = readOptions();
// Smoke and profiled figures are kept apart, so that they never replace real ones.
const folder = fromRoot(`bench/results${options.smoke ? "/smoke" : options.profile ? "/profile" : ""}`);
const resultsFile = join(folder, "results.json");
const interrupt = new AbortController();

try {
  mkdirSync(folder, { recursive: true });
  readResults(resultsFile); // A file that cannot be read should stop us before the work, not after it.
  if (!options.report) await measure(options);
  const results = readResults(resultsFile);
  if (results.length === 0) throw new Error("There are no results yet.");
  console.log(`\n${options.smoke ? "A smoke run: these figures mean nothing.\n\n" : ""}${tablesOf(results)}`);
  writeFileSync(join(folder, "chart.svg"), chartOf(results));
  console.error(`\nThe results and the chart are in ${folder}`);
  if (options.write) writeDocs(results);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}

async function measure({ only, engines, runs, smoke = false, soakMinutes, profile }: Options): Promise<void> {
  const enginesOf = (workload: WorkloadName): EngineName[] =>
    engines.filter((name) => isComparative(workload) || name === "holdpoint");
  const isolation = await prepare(only.flatMap(enginesOf));
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interrupt.abort());

  for (const workload of only) {
    const queue: Series[] = newSeries(workload, enginesOf(workload));
    const count =
      runs ?? ((isComparative(workload) || workload === "archiving") && !smoke && !profile ? 3 : 1);
    for (let run = 1; run <= count; run++) {
      for (const series of queue.filter(({ failure }) => !failure)) {
        const { engine } = series;
        console.error(`${workload}, ${engine}, run ${run} of ${count} (load average ${shown(loadavg()[0])})`);
        const profileDir = profile && isOurs(engine) ? join(folder, workload, engine) : undefined;
        const plan = { workload, engine, smoke, profileDir, soakMinutes: soakMinutes ?? (smoke ? 0.05 : 10) };
        try {
          const { version, figures } = await launch(plan, isolation, interrupt.signal);
          series.version = version;
          series.runs.push(figures);
          console.error(
            `    ${Object.entries(figures)
              .map(([name, value]) => `${name} ${shown(value)}`)
              .join(", ")}`,
          );
          if (profileDir) console.error(`    profiles in ${profileDir}`);
        } catch (error) {
          if (interrupt.signal.aborted)
            throw new Error("Interrupted. --report shows the runs that had ended.");
          series.failure = error instanceof Error ? error.message : String(error);
          console.error(`    FAILED: ${series.failure}`);
          process.exitCode = 1;
        }
        saveSeries(resultsFile, series);
        if (interrupt.signal.aborted) return;
      }
      queue.push(...queue.splice(0, 1)); // So that no engine always goes first.
    }
  }
}

/** Fetches and checks what the trials need while there is still a network. Returns the words that cut it off. */
async function prepare(engines: EngineName[]): Promise<string[]> {
  if (process.platform !== "linux") throw new Error("The benchmark reads /proc, so it runs only on Linux.");
  if (engines.length === 0) throw new Error("Those workloads are for Holdpoint alone: add it to --engines.");
  if (statfsSync(tmpdir()).type === tmpfsMagic && !options.smoke)
    throw new Error(`${tmpdir()} is in memory, where fsync costs nothing. Set TMPDIR to a folder on a disk.`);
  if (engines.some(isOurs)) await findRedisServer(console.error);
  const needsPostgres =
    engines.includes("dbos") ||
    engines.includes("langgraph") ||
    options.only.some((name) => name.startsWith("archiv"));
  if (needsPostgres && !findPostgres())
    throw new Error(`DBOS, LangGraph and the archive need Postgres. ${noPostgres}`);
  const isolation = findIsolation();
  if (isolation.length === 0 && engines.includes("restate") && !options.allowNetwork) {
    throw new Error(
      "restate-server tries to reach the internet when it starts, and `unshare -n` with `ip link set lo up` " +
        "does not work here. Leave Restate out with --engines, or accept that with --allow-network.",
    );
  }
  return isolation;
}
