import { isJsonObject, json } from "@holdpoint/core";
import { z } from "zod";
import { sha256 } from "../format/ids.ts";
import { idempotencyKeyOf } from "../queue/consumer.ts";
import { taskQueue } from "../queue/queues.ts";
import { schedulerId } from "../queue/schedules.ts";
import type { Store } from "../store.ts";

export const taskLine = z.object({
  key: z.string(),
  data: json,
  notBefore: z.number(),
  priority: z.int().nonnegative().optional(),
  attempts: z.int().nonnegative().optional(),
  backoff: z.union([z.number(), z.object({ type: z.string(), delay: z.number().optional() })]).optional(),
});

/** The tenant that a job on the task queue names. */
export function tenantOfTask(data: unknown): unknown {
  return isJsonObject(data) ? data.tenant : undefined;
}

/** The jobs on the task queue that have not become threads yet: those of the store's tenant, or else all. */
export async function* exportTasks(store: Store): AsyncGenerator<object> {
  const queue = store.queues.queue(taskQueue);
  // All ids are read in one script, so that a job which changes its state meanwhile is not missed.
  for (const id of await queue.getRanges(["active", "waiting", "prioritized", "delayed"], 0, -1, true)) {
    const job = await queue.getJob(id);
    if (!job || (store.tenant !== undefined && tenantOfTask(job.data) !== store.tenant)) continue;
    const notBefore = job.timestamp + job.delay;
    // A future firing is skipped, because importing the schedule's own line creates it again.
    if (job.repeatJobKey?.startsWith(schedulerId("")) && notBefore > Date.now()) continue;
    const { priority, attempts, backoff } = job.opts;
    yield {
      type: "task",
      key: idempotencyKeyOf(job),
      data: job.data ?? null,
      notBefore,
      priority,
      attempts,
      backoff,
    };
  }
}

/** The task keeps its idempotency key, so it starts no second thread if its thread is in the export too. */
export async function importTask(
  store: Store,
  { key, data, notBefore, ...options }: z.infer<typeof taskLine>,
): Promise<boolean> {
  const queue = store.queues.queue(taskQueue);
  const tenant = tenantOfTask(data);
  const jobId = `imported-${sha256(tenant === undefined ? key : `${tenant} ${key}`).slice(0, 32)}`;
  if (await queue.getJob(jobId)) return false;
  const keyed = isJsonObject(data) ? { idempotencyKey: key, ...data } : data;
  await queue.add("task", keyed, { ...options, jobId, delay: Math.max(0, notBefore - Date.now()) });
  return true;
}
