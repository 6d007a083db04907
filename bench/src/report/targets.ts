import { type EngineName, engineNames, engineTitles, isOurs } from "../engines/engine.ts";
import { alone, compared, type Measure, medianOf, shown, valuesOf } from "./measures.ts";
import type { Series } from "./results.ts";

export interface Verdict {
  target: string;
  measured: string;
  met: boolean;
}

const peers = engineNames.filter((name) => !isOurs(name));

/** The targets that these results can speak to. One that lacks a figure is left out, never passed. */
export function verdictsOf(results: Series[]): Verdict[] {
  const of = (measure: Measure, engine?: EngineName): number => medianOf(results, measure, engine);
  const verdicts: Verdict[] = [];
  function judge(target: string, value: number, unit: string, isMet: (value: number) => boolean): void {
    if (Number.isFinite(value)) verdicts.push({ target, measured: shown(value) + unit, met: isMet(value) });
  }

  for (const [peer, times] of [
    ["langgraph", 5],
    ["dbos", 5],
    ["restate", 1],
    ["restate", 1.5],
  ] as const) {
    const target = `Threads per second: at least ${times}× ${engineTitles[peer]}'s${times === 1.5 ? " (aim)" : ""}`;
    judge(target, of(compared.rate) / of(compared.rate, peer), "×", (ratio) => ratio >= times);
  }
  for (const [name, measure] of [
    ["p50", compared.p50],
    ["p99", compared.p99],
    ["200 steps", compared.stepsTime],
  ] as const) {
    const best = Math.min(...peers.map((peer) => of(measure, peer)));
    judge(
      `${name}: faster than every peer`,
      of(measure) / best,
      "× the best peer's time",
      (ratio) => ratio < 1,
    );
  }
  for (const [peer, times] of [
    ["langgraph", 5],
    ["dbos", 5],
    ["restate", 1.5],
    ["restate", 2],
  ] as const) {
    const target = `Embedded, threads per second: at least ${times}× ${engineTitles[peer]}'s${times === 2 ? " (aim)" : ""}`;
    judge(target, of(compared.rate, "embedded") / of(compared.rate, peer), "×", (ratio) => ratio >= times);
  }
  judge(
    "Embedded, p50: faster than every peer",
    of(compared.p50, "embedded") / Math.min(...peers.map((peer) => of(compared.p50, peer))),
    "× the best peer's time",
    (ratio) => ratio < 1,
  );
  judge("200 steps: under 0.5 MB stored", of(compared.stepsBytes), " MB", (size) => size < 0.5);
  for (const [name, long, short] of [
    ["time", alone.longTime, compared.stepsTime],
    ["bytes", alone.longBytes, compared.stepsBytes],
  ] as const) {
    judge(`2,000 steps: at most 12× the ${name} of 200`, of(long) / of(short), "×", (ratio) => ratio <= 12);
  }

  judge("Waiting: at most 6 KB of Redis each", of(alone.bytesEach), " KB", (size) => size <= 6);
  judge("10,000 idle tenants: idle CPU under 2%", of(alone.tenantsIdle), "%", (percent) => percent < 2);
  judge("Waiting: idle CPU under 2%", of(alone.idle), "%", (percent) => percent < 2);
  for (const [name, many, few] of [
    ["answer", alone.manyAnswer, alone.fewAnswer],
    ["list", alone.manyList, alone.fewList],
  ] as const) {
    judge(
      `Waiting: ${name} within 1.5× its time among 1,000`,
      of(many) / of(few),
      "×",
      (ratio) => ratio <= 1.5,
    );
  }
  for (const [name, many, few] of [
    ["Request to a group: within 1.5× its time among 100 people", alone.manyPeople, alone.fewPeople],
    ["One task beside a backlog: within 1.5× its time with none", alone.backlog, alone.noBacklog],
    ["One task among 10,000 idle tenants: within 1.5× its time alone", alone.amongTenants, alone.onlyTenant],
  ] as const) {
    judge(name, of(many) / of(few), "×", (ratio) => ratio <= 1.5);
  }
  for (const [workers, rate] of [
    [2, alone.two],
    [4, alone.four],
  ] as const) {
    const percent = (100 * of(rate)) / (workers * of(alone.one));
    judge(`${workers} workers: at least 90% of linear`, percent, "%", (share) => share >= 90);
  }
  for (const [name, many, few] of [
    ["640 parallel children: at most 12× the bytes of 64", alone.manyParallel, alone.fewParallel],
    ["300 sequential children: at most 12× the bytes of 30", alone.manySequential, alone.fewSequential],
    ["Cancel of 4,000: at most 12× the time of 400", alone.manyCancel, alone.fewCancel],
  ] as const) {
    judge(name, of(many) / of(few), "×", (ratio) => ratio <= 12);
  }
  judge(
    "Archive: under 100 bytes of Redis for an ended thread",
    of(alone.endedBytes),
    " bytes",
    (size) => size < 100,
  );
  judge("Archive: under 5 KB for one that waits with 1 MB", of(alone.longWait), " KB", (size) => size < 5);
  const archivedShare = (100 * of(alone.archivedRate)) / of(alone.plainRate);
  judge("Archive: at least 80% of the threads per second", archivedShare, "%", (share) => share >= 80);
  for (const [name, many, few] of [
    ["one thread", alone.manyThread, alone.fewThread],
    ["a list", alone.manyArchivedList, alone.fewArchivedList],
  ] as const) {
    judge(`Archive: ${name} within 2× its time among 10,000`, of(many) / of(few), "×", (ratio) => ratio <= 2);
  }
  judge("Cancel of 400: under a second", of(alone.fewCancel), " ms", (ms) => ms < 1_000);
  // Every run counts here, since a median would hide a single late start.
  const late = [alone.fewLate, alone.manyLate].flatMap((measure) => valuesOf(results, measure));
  if (late.length > 0)
    judge("Cancel: no tool starts afterwards", Math.max(...late), "", (count) => count === 0);
  judge("1,000 model calls: under 400 MB resident", of(alone.holding), " MB", (size) => size < 400);
  judge("Soak: peak under 400 MB resident", of(alone.peak), " MB", (size) => size < 400);
  judge(
    "Soak: no growth (within 5%)",
    100 * (of(alone.late) / of(alone.early) - 1),
    "%",
    (growth) => growth <= 5,
  );
  return verdicts;
}
