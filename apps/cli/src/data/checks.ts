import { cut, messageOf } from "@holdpoint/core";
import type { Model } from "@holdpoint/models";
import { withDeadline } from "@holdpoint/runtime";
import {
  ArchiveUnavailable,
  archiveBacklog,
  clock,
  contactQueue,
  countOverdue,
  evictionProblem,
  listWorkers,
  permissionProblem,
  persistenceProblem,
  readRedisSettings,
  replicationProblem,
  Schedules,
  type Store,
  taskQueue,
  threadQueue,
  verifyRecords,
} from "@holdpoint/store";

export interface Check {
  check: "redis" | "archive" | "config" | "workers" | "agents" | "model" | "overdue" | "rules" | "records";
  status: "ok" | "warning" | "failed" | "skipped";
  message: string;
}

const overdueMs = 60_000;
const modelTimeoutMs = 30_000;
const maxRecordsListed = 100;

function problemsOrOk(check: Check["check"], problems: Omit<Check, "check">[], message: string): Check[] {
  return problems.length > 0
    ? problems.map((problem) => ({ check, ...problem }))
    : [{ check, status: "ok", message }];
}

export async function checkRedis(store: Store, allowEviction: boolean): Promise<Check[]> {
  const settings = await readRedisSettings(store.redis);
  const { version = "of unknown version", evictionPolicy, appendOnly, fsync } = settings;
  const problems: Omit<Check, "check">[] = [];
  const denial = await permissionProblem(store);
  if (denial) problems.push({ status: "failed", message: denial });
  const eviction = evictionProblem(settings);
  if (eviction) problems.push({ status: allowEviction ? "warning" : "failed", message: `${eviction}.` });
  const warnings = [
    persistenceProblem(settings),
    replicationProblem(settings, store.waitsForReplicas),
    appendOnly &&
      fsync &&
      fsync !== "always" &&
      `Redis has appendfsync ${fsync}, so a power cut loses the last writes: set it to always`,
    [evictionPolicy, appendOnly, fsync].includes(undefined) &&
      "Redis does not show all of its settings: check eviction and persistence with its provider",
  ];
  for (const warning of warnings) if (warning) problems.push({ status: "warning", message: `${warning}.` });
  return problemsOrOk("redis", problems, `Redis ${version} evicts nothing and syncs every write.`);
}

/** Without an archive there is nothing to report. */
export async function checkArchive(store: Store): Promise<Check[]> {
  const { archive } = store.records;
  if (!archive) return [];
  try {
    await archive.check();
  } catch (error) {
    const why = error instanceof ArchiveUnavailable ? error.reason : messageOf(error);
    const message = `It is not available (${why}): start Postgres, or correct HOLDPOINT_ARCHIVE_URL.`;
    return [{ check: "archive", status: "failed", message }];
  }
  const { families, lagMs } = await archiveBacklog(store);
  const message = `${families} families are due to move, the oldest for ${Math.round(lagMs / 1000)} s.`;
  return [{ check: "archive", status: lagMs > overdueMs ? "warning" : "ok", message }];
}

/**
 * An agent stays published for ever, so a missing worker fails the check only if the agent is configured, scheduled or
 * has work due. Otherwise it is a warning.
 */
export async function checkWorkers(store: Store, configured: string[]): Promise<Check[]> {
  const workers = await listWorkers(store);
  const scheduled = (await new Schedules(store).table.all()).map(({ agent }) => agent);
  const agents = new Set([...(await store.agents.ids()), ...configured]);
  const problems: Omit<Check, "check">[] = [];
  for (const agent of agents) {
    if (workers.some((worker) => worker.agents.includes(agent))) continue;
    const isNeeded =
      [...configured, ...scheduled].includes(agent) ||
      (await countOverdue(store, threadQueue(agent), Number.MAX_SAFE_INTEGER)) > 0;
    problems.push({
      status: isNeeded ? "failed" : "warning",
      message: `No live worker has the agent "${agent}".`,
    });
  }
  const versions = [...new Set(workers.map(({ version }) => version))].join(", ");
  const none = { status: "failed", message: "No worker is running: start `holdpoint worker`." } as const;
  return [
    ...problemsOrOk(
      "workers",
      workers.length > 0 ? [] : [none],
      `${workers.length} live, of version ${versions}.`,
    ),
    ...problemsOrOk("agents", problems, `${agents.size} known, none without a worker.`),
  ];
}

export async function checkModel(model: Model): Promise<Check> {
  const ending = await withDeadline(modelTimeoutMs, new AbortController().signal, ({ signal }) =>
    model.respond({
      instructions: "Reply with the word OK.",
      messages: [{ role: "user", text: "Are you there?" }],
      tools: [],
      maxOutputTokens: 16,
      signal,
      onText: () => {},
    }),
  );
  if (ending.how === "returned") return { check: "model", status: "ok", message: `${model.name} answers.` };
  const why =
    ending.how === "threw"
      ? cut(messageOf(ending.error), 500)
      : `No answer within ${modelTimeoutMs / 1000} s.`;
  return { check: "model", status: "failed", message: `${model.name}: ${why}` };
}

export async function checkOverdue(store: Store): Promise<Check[]> {
  const before = clock.now() - overdueMs;
  const late: string[] = [];
  for (const queue of [contactQueue, ...(await store.agents.ids()).map(threadQueue)]) {
    const count = await countOverdue(store, queue, before);
    if (count > 0) late.push(`${count} on the queue ${queue}`);
  }
  const tasks = await store.queues.queue(taskQueue).getJobs(["waiting", "prioritized"], 0, 0, true);
  if (tasks.some((job) => job.timestamp + (job.opts.delay ?? 0) < before))
    late.push(`the queue ${taskQueue}`);
  const schedules = new Schedules(store);
  for (const name of await schedules.table.ids()) {
    if (((await schedules.nextAt(name)) ?? 0) < before) late.push(`the schedule "${name}"`);
  }
  const problems = late.map((what) => ({
    status: "failed" as const,
    message: `Overdue by more than a minute: ${what}.`,
  }));
  return problemsOrOk("overdue", problems, "Nothing is overdue.");
}

export async function checkRecords(store: Store, repair: boolean): Promise<Check[]> {
  const problems: Omit<Check, "check">[] = [];
  const unlisted = { warning: 0, failed: 0 };
  let count = 0;
  for await (const { record, problem, repaired } of verifyRecords(store, repair)) {
    if (record) count += 1;
    if (!problem) continue;
    const status = repaired || !record ? "warning" : "failed";
    if (problems.length >= maxRecordsListed) unlisted[status] += 1;
    else problems.push({ status, message: record ? `${record}: ${problem}` : problem });
  }
  if (unlisted.warning > 0)
    problems.push({ status: "warning", message: `${unlisted.warning} more were repaired.` });
  if (unlisted.failed > 0)
    problems.push({ status: "failed", message: `${unlisted.failed} more are damaged.` });
  return problemsOrOk(
    "records",
    problems,
    `${count} read, and all agree with their logs, their indexes and each other.`,
  );
}
