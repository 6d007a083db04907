import type { Channels } from "@holdpoint/channels";
import { explain, idempotencyKey, isRefusal, limits, task } from "@holdpoint/core";
import { type Caller, startThread } from "@holdpoint/operations";
import { idempotencyKeyOf, type ReceivedJob, refuseJob, type Store } from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";

const taskJob = task.extend({ idempotencyKey: idempotencyKey.optional() });

/** Anyone who can write to the task queue is treated as a producer. */
const producer: Caller = { keyId: "queue", role: "producer" };

/** Turns a job on the task queue into a thread. A job that is refused stays in the queue's failed set. */
export async function takeTask(
  store: Store,
  lifecycle: Lifecycle,
  channels: Channels,
  job: ReceivedJob,
): Promise<{ threadId: string }> {
  const parsed = taskJob.safeParse(job.data);
  if (!parsed.success) throw refuseJob(`The task is not valid: ${explain(parsed.error)}.`);
  if (Buffer.byteLength(JSON.stringify(parsed.data)) > limits.bodyBytes) {
    throw refuseJob(`The task is larger than ${limits.bodyBytes} bytes.`);
  }
  const start = { ...parsed.data, idempotencyKey: parsed.data.idempotencyKey ?? idempotencyKeyOf(job) };
  try {
    const { thread } = await lifecycle.retryUntilRedisIsBack(() =>
      startThread({ store, channels }, producer, start),
    );
    return { threadId: thread.id };
  } catch (error) {
    // An unknown agent may be one that is still being deployed, so the producer's retries apply.
    throw isRefusal(error) && error.code !== "not_found" ? refuseJob(error.message) : error;
  }
}
