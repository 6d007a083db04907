import { cut, textOf } from "@holdpoint/core";
import { paint } from "../terminal/paint.ts";
import { oneLine } from "../terminal/print.ts";
import type { CaseResult } from "./run-case.ts";
import type { Comparison, Score, Summary } from "./summary.ts";

const maxShown = { mismatches: 20, labels: 50, confusionLabels: 15, lines: 30 };

/** Formats a run for a person to read. The totals come last, so that they stay visible in a terminal. */
export function reportOf(summary: Summary): string {
  const { cases, labels, comparison } = summary;
  const failed = cases.filter(({ passed }) => !passed);
  const blocked = [...new Set(cases.flatMap((one) => one.blocked))];
  const scores = labels.map((score) => [score.label, `${score.passed}/${score.total}`, percent(score)]);
  return [
    ...failed.slice(0, maxShown.mismatches).map(mismatchOf),
    failed.length > maxShown.mismatches &&
      `${failed.length - maxShown.mismatches} more mismatches are in run.json.`,
    labels.length > 0 &&
      labels.length <= maxShown.labels &&
      table([["Label", "Passed", "Accuracy"], ...scores]),
    confusionOf(summary),
    blocked.length > 0 &&
      `Called but not run: ${blocked.join(", ")}. Give the cases results, mark a tool \`readOnly\`, or allow it with --run-tools.`,
    comparison && comparisonOf(comparison),
    totalsOf(summary),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function mismatchOf({ line, id, input, mismatches, thread }: CaseResult): string {
  const title = `${paint("red", `✗ line ${line}`)}${id ? ` (${oneLine(id)})` : ""}: ${oneLine(cut(textOf(input), 160))}`;
  return [title, ...mismatches.map(oneLine), paint("dim", `thread: ${thread}`)].join("\n    ");
}

function confusionOf({ confusion }: Summary): string | undefined {
  const rows = [...new Set(confusion.map(({ label }) => label))];
  const columns = [...new Set([...rows, ...confusion.map(({ got }) => got)])];
  if (rows.length < 2) return undefined;
  if (columns.length > maxShown.confusionLabels)
    return "The confusion table is too wide to show. It is in run.json.";
  const count = (row: string, column: string): string =>
    String(confusion.find(({ label, got }) => label === row && got === column)?.count ?? "·");
  const body = rows.map((row) => [row, ...columns.map((column) => count(row, column))]);
  return table([["Expected \\ got", ...columns], ...body]);
}

function comparisonOf({ before, now, broken, fixed, tokens }: Comparison): string {
  if (now.total === 0) return "The earlier run has none of these cases.";
  const lines = (list: number[]): string =>
    list.length === 0
      ? "0"
      : `${list.length} (line ${list.slice(0, maxShown.lines).join(", ")}${list.length > maxShown.lines ? ", …" : ""})`;
  return [
    `On the ${now.total} cases that the earlier run also had: ${percent(before)} → ${percent(now)}, ${tokens.before} → ${tokens.now} tokens`,
    `Broken: ${lines(broken)}. Fixed: ${lines(fixed)}.`,
  ].join("\n");
}

function totalsOf(summary: Summary): string {
  const { passed, total, usage, durationMs, cases } = summary;
  const times = cases.map((one) => one.durationMs).sort((a, b) => a - b);
  const waiting = cases.filter(({ status }) => status === "waiting").length;
  const cost = usage.costUsd === undefined ? "" : `, $${usage.costUsd.toFixed(4)}`;
  return [
    paint("bold", `Accuracy  ${percent(summary)} (${passed} of ${total})`) +
      (waiting > 0 ? `, with ${waiting} left waiting for a person or a signal` : ""),
    `Tokens    ${usage.inputTokens} in, ${usage.outputTokens} out${cost}`,
    `Time      ${(durationMs / 1000).toFixed(1)} s; a case took ${times[total >> 1]} ms (median), at most ${times.at(-1)} ms`,
  ].join("\n");
}

/** Rounds down, so that 100% is shown only when every case passed. */
export function percent({ passed, total }: Score): string {
  return `${(Math.floor((1000 * passed) / total) / 10).toFixed(1)}%`;
}

function table(given: string[][]): string {
  const rows = given.map((row) => row.map(oneLine));
  const aligned = (cell: string, column: number): string => {
    const width = Math.max(...rows.map((row) => row[column]?.length ?? 0));
    return column === 0 ? cell.padEnd(width) : cell.padStart(width);
  };
  return rows.map((row) => row.map(aligned).join("  ")).join("\n");
}
