import type { Usage } from "@holdpoint/core";
import { type CaseResult, sumOf } from "./run-case.ts";
import type { EarlierRun } from "./saved-run.ts";

export interface Score {
  total: number;
  passed: number;
  accuracy: number;
}

/** Compares the cases that both runs have. `broken` and `fixed` hold line numbers in the current file. */
export interface Comparison {
  before: Score;
  now: Score;
  broken: number[];
  fixed: number[];
  tokens: { before: number; now: number };
}

/** What `--json` prints and run.json holds. */
export interface Summary extends Score {
  format: 1;
  agent: string;
  file: string;
  labels: (Score & { label: string })[];
  confusion: { label: string; got: string; count: number }[];
  usage: Usage;
  durationMs: number;
  comparison?: Comparison;
  cases: CaseResult[];
}

export function summarise(
  about: Pick<Summary, "agent" | "file" | "durationMs">,
  cases: CaseResult[],
  earlier: EarlierRun | undefined,
): Summary {
  const byLabel = groups(cases, "label");
  return {
    format: 1,
    ...about,
    ...scoreOf(cases),
    labels: byLabel.map(([label, group]) => ({ label, ...scoreOf(group) })),
    confusion: byLabel.flatMap(([label, group]) =>
      groups(group, "got").map(([got, { length }]) => ({ label, got, count: length })),
    ),
    usage: sumOf(cases.map(({ usage }) => usage)),
    comparison: earlier && compare(cases, earlier),
    cases,
  };
}

function scoreOf(cases: readonly { passed: boolean }[]): Score {
  const passed = cases.filter((one) => one.passed).length;
  return { total: cases.length, passed, accuracy: passed / (cases.length || 1) };
}

function groups(cases: CaseResult[], field: "label" | "got"): [string, CaseResult[]][] {
  const found = new Map<string, CaseResult[]>();
  for (const one of cases) {
    const name = one[field];
    if (name !== undefined) found.set(name, [...(found.get(name) ?? []), one]);
  }
  return [...found].sort(([a], [b]) => (a < b ? -1 : 1));
}

function compare(cases: CaseResult[], earlier: EarlierRun): Comparison {
  const old = new Map(earlier.cases.map((one) => [one.key, one]));
  const now = cases.filter(({ key }) => old.has(key));
  const before = now.flatMap(({ key }) => old.get(key) ?? []);
  const changed = now.filter(({ key, passed }) => old.get(key)?.passed !== passed);
  const tokensOf = (list: readonly { usage: Usage }[]): number =>
    list.reduce((sum, { usage }) => sum + usage.inputTokens + usage.outputTokens, 0);
  return {
    before: scoreOf(before),
    now: scoreOf(now),
    broken: changed.filter(({ passed }) => !passed).map(({ line }) => line),
    fixed: changed.filter(({ passed }) => passed).map(({ line }) => line),
    tokens: { before: tokensOf(before), now: tokensOf(now) },
  };
}
