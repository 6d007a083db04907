import type { Channels } from "@holdpoint/channels";
import { explain, idempotencyKey, isoTime, isRefusal, limits, task, tenantName } from "@holdpoint/core";
import { type Caller, startThread } from "@holdpoint/operations";
import {
  type Firing,
  type FiringOutcome,
  Firings,
  firingOf,
  idempotencyKeyOf,
  type ReceivedJob,
  refuseJob,
  Schedules,
  type Store,
} from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";

const taskJob = task.extend({ idempotencyKey: idempotencyKey.optional(), tenant: tenantName.optional() });

/** Anyone who can write to the task queue is treated as a producer, in any tenant. */
const producer: Caller = { keyId: "queue", role: "producer" };

/**
 * Turns a job on the task queue into a thread, unless it is a firing that its schedule skips. A job that is refused
 * stays in the queue's failed set.
 */
export async function takeTask(
  store: Store,
  lifecycle: Lifecycle,
  channels: Channels,
  job: ReceivedJob,
): Promise<FiringOutcome> {
  const parsed = taskJob.safeParse(job.data);
  if (!parsed.success) throw refuseJob(`The task is not valid: ${explain(parsed.error)}.`);
  if (Buffer.byteLength(JSON.stringify(parsed.data)) > limits.bodyBytes) {
    throw refuseJob(`The task is larger than ${limits.bodyBytes} bytes.`);
  }
  const key = parsed.data.idempotencyKey ?? idempotencyKeyOf(job);
  // A job without a key of its own is known by its id, which can have been used only if BullMQ has delivered it before.
  const isFirstTry =
    !(parsed.data.idempotencyKey ?? job.opts.jobId) && key !== job.id && job.attemptsStarted <= 1;
  const start = async (idempotencyKey: string): Promise<{ threadId: string }> => {
    const { tenant, ...given } = parsed.data;
    const { thread } = await startThread(
      { store, channels },
      { ...producer, tenant },
      { ...given, idempotencyKey, isFirstTry },
    );
    return { threadId: thread.id };
  };
  async function fire(firing: Firing): Promise<FiringOutcome> {
    const outcome = await lifecycle.retryUntilRedisIsBack(() => new Firings(store).take(firing, start));
    if ("skipped" in outcome) {
      const about = { schedule: firing.schedule, firing: isoTime(firing.at), threadId: outcome.running };
      lifecycle.logger.info(about, "Skipped a firing, so that the schedule's threads do not overlap");
    }
    return outcome;
  }
  const firing = firingOf(key);
  try {
    if (!firing) return await lifecycle.retryUntilRedisIsBack(() => start(key));
    const outcome = await fire(firing);
    const passed = await lifecycle.retryUntilRedisIsBack(() =>
      new Schedules(store).passedAfter(firing, lifecycle.startedAt),
    );
    for (const later of passed) await fire(later);
    return outcome;
  } catch (error) {
    // An unknown agent may be one that is still being deployed, so the producer's retries apply.
    throw isRefusal(error) && error.code !== "not_found" ? refuseJob(error.message) : error;
  }
}
