import { type EngineName, engineNames, engineTitles, isOurs } from "../engines/engine.ts";
import { comparative, workloadNames } from "../plan.ts";
import { alone, compared, type Measure, medianOf, shown, valuesOf } from "./measures.ts";
import type { Series } from "./results.ts";
import { verdictsOf } from "./targets.ts";

export function tablesOf(results: Series[]): string {
  const comparisons = Object.values<Measure>(compared)
    .filter(({ workload }) => results.some((series) => series.workload === workload))
    .map((measure) => [measure.title, ...engineNames.map((engine) => cell(results, measure, engine))]);
  const own = Object.values<Measure>(alone)
    .filter((measure) => valuesOf(results, measure).length > 0)
    .map((measure) => [measure.title, cell(results, measure, "holdpoint")]);
  const verdicts = verdictsOf(results).map(({ target, measured, met }) => [
    target,
    measured,
    met ? "met" : "**missed**",
  ]);
  return [
    table(["Median (lowest–highest run)", ...Object.values(engineTitles)], comparisons),
    comparisons.length > 0
      ? "After a peer's figure: how many times better Holdpoint's is, as a service and embedded. Below 1×, the peer wins."
      : "",
    table(["Holdpoint alone", "Median"], own),
    table(["Target", "Measured", "Result"], verdicts),
    notesOf(results)
      .map((note) => `- ${note}`)
      .join("\n"),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function cell(results: Series[], measure: Measure, engine: EngineName): string {
  const values = valuesOf(results, measure, engine);
  if (values.length === 0) return "no figure";
  const value = medianOf(results, measure, engine);
  const range = values.length > 1 ? ` (${shown(Math.min(...values))}–${shown(Math.max(...values))})` : "";
  const ratios = (isOurs(engine) ? [] : engineNames.filter(isOurs))
    .map((mode) => medianOf(results, measure, mode))
    .map((ours) => (measure.higherIsBetter ? ours / value : value / ours))
    .filter(Number.isFinite)
    .map((ratio) => `${shown(ratio)}×`);
  return shown(value) + range + (ratios.length > 0 ? `, ${ratios.join(" and ")}` : "");
}

function table(head: string[], rows: string[][]): string {
  if (rows.length === 0) return "";
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}

function notesOf(results: Series[]): string[] {
  const distinct = (texts: string[]): string[] => [...new Set(texts)];
  const of = (workload: string): Series[] => results.filter((series) => series.workload === workload);
  const versions = results.flatMap(({ engine, version }) =>
    version ? `${engineTitles[engine]} ${version}` : [],
  );
  const runs = workloadNames.flatMap((workload) => {
    const counts = distinct(of(workload).map((series) => String(series.runs.length)));
    return counts.length > 0 ? `${workload} ${counts.join(" or ")}` : [];
  });
  const commits = distinct(results.filter(({ engine }) => isOurs(engine)).map(({ commit }) => commit));
  const days = distinct(results.map(({ startedAt }) => startedAt.slice(0, 10)));
  const apart = comparative.filter(
    (workload) => distinct(of(workload).map(({ startedAt }) => startedAt)).length > 1,
  );
  return [
    `Machine: ${distinct(results.map(({ machine }) => machine)).join("; ")}.`,
    `Versions: ${distinct(versions).join("; ")}.`,
    `Runs: ${runs.join(", ")}. Measured on ${days.join(", ")}${commits.length > 0 ? ` at ${commits.join(", ")}` : ""}.`,
    ...apart.map(
      (workload) => `The engines' runs of \`${workload}\` were made at different times, not interleaved.`,
    ),
    ...results.flatMap(({ workload, engine, failure }) =>
      failure ? `**${engineTitles[engine]} failed \`${workload}\`.**` : [],
    ),
  ];
}
