import type { EngineName } from "../engines/engine.ts";
import type { WorkloadName } from "../plan.ts";
import { median } from "../statistics.ts";
import type { Series } from "./results.ts";

export interface Measure {
  workload: WorkloadName;
  figure: string;
  title: string;
  /** What the stored figure is divided by to reach the unit in the title. */
  per?: number;
  higherIsBetter?: boolean;
}

export const compared = {
  rate: {
    workload: "throughput",
    figure: "threadsPerSecond",
    title: "Refund threads per second, 100 in flight",
    higherIsBetter: true,
  },
  p50: { workload: "latency", figure: "p50Ms", title: "One refund thread alone, p50, ms" },
  p99: { workload: "latency", figure: "p99Ms", title: "One refund thread alone, p99, ms" },
  halfP50: { workload: "throughput", figure: "halfP50Ms", title: "At half of its own capacity, p50, ms" },
  halfP99: { workload: "throughput", figure: "halfP99Ms", title: "At half of its own capacity, p99, ms" },
  ninetyP50: { workload: "throughput", figure: "ninetyP50Ms", title: "At 90% of its own capacity, p50, ms" },
  ninetyP99: { workload: "throughput", figure: "ninetyP99Ms", title: "At 90% of its own capacity, p99, ms" },
  stepsTime: { workload: "steps", figure: "ms", title: "200 steps with 1 KB results, ms" },
  stepsBytes: { workload: "steps", figure: "bytes", title: "200 steps, MB stored", per: 1e6 },
} satisfies Record<string, Measure>;

export const alone = {
  longTime: { workload: "steps", figure: "longMs", title: "2,000 steps, ms" },
  longBytes: { workload: "steps", figure: "longBytes", title: "2,000 steps, MB stored", per: 1e6 },
  bytesEach: {
    workload: "waiting",
    figure: "bytesEach",
    title: "100,000 waiting, KB of Redis each",
    per: 1e3,
  },
  idle: { workload: "waiting", figure: "idleCpuPercent", title: "100,000 waiting, idle CPU, % of a core" },
  fewAnswer: { workload: "waiting", figure: "fewAnswerMs", title: "Answer among 1,000, ms" },
  manyAnswer: { workload: "waiting", figure: "manyAnswerMs", title: "Answer among 100,000, ms" },
  fewList: { workload: "waiting", figure: "fewListMs", title: "List among 1,000, ms" },
  manyList: { workload: "waiting", figure: "manyListMs", title: "List among 100,000, ms" },
  one: { workload: "scaling", figure: "callsPerSecond1", title: "Model calls per second, 1 worker" },
  two: { workload: "scaling", figure: "callsPerSecond2", title: "Model calls per second, 2 workers" },
  four: { workload: "scaling", figure: "callsPerSecond4", title: "Model calls per second, 4 workers" },
  fewParallel: {
    workload: "growth",
    figure: "parallelBytes1",
    title: "64 parallel children, MB through Redis",
    per: 1e6,
  },
  manyParallel: {
    workload: "growth",
    figure: "parallelBytes10",
    title: "640 parallel children, MB through Redis",
    per: 1e6,
  },
  fewSequential: {
    workload: "growth",
    figure: "sequentialBytes1",
    title: "30 sequential children, MB through Redis",
    per: 1e6,
  },
  manySequential: {
    workload: "growth",
    figure: "sequentialBytes10",
    title: "300 sequential children, MB through Redis",
    per: 1e6,
  },
  fewCancel: { workload: "growth", figure: "cancelMs1", title: "Cancel of 400 busy descendants, ms" },
  manyCancel: { workload: "growth", figure: "cancelMs10", title: "Cancel of 4,000 busy descendants, ms" },
  fewLate: { workload: "growth", figure: "lateStarts1", title: "Tools started after the cancel of 400" },
  manyLate: { workload: "growth", figure: "lateStarts10", title: "Tools started after the cancel of 4,000" },
  fewPeople: {
    workload: "crowding",
    figure: "fewPeopleMs",
    title: "Request to a group among 100 people, ms",
  },
  manyPeople: {
    workload: "crowding",
    figure: "manyPeopleMs",
    title: "Request to a group among 50,000 people, ms",
  },
  noBacklog: { workload: "crowding", figure: "aloneMs", title: "One task, with no backlog, ms" },
  backlog: { workload: "crowding", figure: "besideMs", title: "One task beside another agent's 100,000, ms" },
  tenantBytes: {
    workload: "tenants",
    figure: "bytesEach",
    title: "10,000 idle tenants with one waiting thread each, KB of Redis each",
    per: 1e3,
  },
  noTenantsIdle: { workload: "tenants", figure: "oneCpuPercent", title: "1 idle tenant, CPU, % of a core" },
  tenantsIdle: {
    workload: "tenants",
    figure: "manyCpuPercent",
    title: "10,000 idle tenants, CPU, % of a core",
  },
  onlyTenant: { workload: "tenants", figure: "aloneMs", title: "One refund thread of the only tenant, ms" },
  amongTenants: {
    workload: "tenants",
    figure: "amongMs",
    title: "One refund thread among 10,000 idle tenants, ms",
  },
  besideTenant: {
    workload: "tenants",
    figure: "besideMs",
    title: "One refund thread beside another tenant's backlog of the same agent, ms",
  },
  backlogTime: { workload: "tenants", figure: "backlogMs", title: "The time that this backlog took, ms" },
  plainRate: {
    workload: "archiving",
    figure: "plainPerSecond",
    title: "Refund threads per second, without an archive",
  },
  archivedRate: {
    workload: "archiving",
    figure: "archivedPerSecond",
    title: "Refund threads per second, with an archive",
  },
  behind: {
    workload: "archiving",
    figure: "behindSeconds",
    title: "Seconds' worth of them that were still in Redis",
  },
  endedBytes: { workload: "archive", figure: "endedBytes", title: "200,000 archived, bytes of Redis each" },
  longWait: {
    workload: "archive",
    figure: "waitingBytes",
    title: "Waiting with a 1 MB history, KB of Redis",
    per: 1e3,
  },
  fewThread: { workload: "archive", figure: "fewThreadMs", title: "One thread among 10,000 archived, ms" },
  manyThread: {
    workload: "archive",
    figure: "manyThreadMs",
    title: "One thread among a million archived, ms",
  },
  fewArchivedList: { workload: "archive", figure: "fewListMs", title: "List among 10,000 archived, ms" },
  manyArchivedList: { workload: "archive", figure: "manyListMs", title: "List among a million archived, ms" },
  fewSearch: { workload: "archive", figure: "fewSearchMs", title: "Search among 10,000 archived, ms" },
  manySearch: { workload: "archive", figure: "manySearchMs", title: "Search among a million archived, ms" },
  filesIdle: {
    workload: "files",
    figure: "idleBytes",
    title: "Worker before it gets any file, MB",
    per: 1e6,
  },
  filesPeak: {
    workload: "files",
    figure: "peakBytes",
    title: "Worker with 50 PDFs of 10 MB, peak, MB",
    per: 1e6,
  },
  filesTime: { workload: "files", figure: "ms", title: "50 threads with a PDF of 10 MB, s", per: 1e3 },
  holding: { workload: "soak", figure: "holdingBytes", title: "Worker with 1,000 model calls, MB", per: 1e6 },
  minutes: { workload: "soak", figure: "minutes", title: "Soak, minutes" },
  soaked: { workload: "soak", figure: "threads", title: "Soak, threads completed" },
  early: { workload: "soak", figure: "earlyBytes", title: "Soak, second quarter, MB", per: 1e6 },
  late: { workload: "soak", figure: "lateBytes", title: "Soak, last quarter, MB", per: 1e6 },
  peak: { workload: "soak", figure: "peakBytes", title: "Soak, peak, MB", per: 1e6 },
} satisfies Record<string, Measure>;

/** One for each run. An engine that failed any run has none. */
export function valuesOf(results: Series[], measure: Measure, engine: EngineName = "holdpoint"): number[] {
  const series = results.find((each) => each.workload === measure.workload && each.engine === engine);
  if (!series || series.failure) return [];
  return series.runs.flatMap((run) => run[measure.figure] ?? []).map((value) => value / (measure.per ?? 1));
}

/** NaN where it was not measured. */
export function medianOf(results: Series[], measure: Measure, engine?: EngineName): number {
  return median(valuesOf(results, measure, engine));
}

/** Three significant digits, and all of a whole part that is longer. */
export function shown(value: number = Number.NaN): string {
  return value.toLocaleString(
    "en-US",
    value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );
}
