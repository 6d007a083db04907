import { type Job, UnrecoverableError } from "bullmq";
import { createClient } from "../connection/connection.ts";
import type { Store } from "../store.ts";
import { EagerWorker } from "./eager-worker.ts";
import { bullName } from "./queues.ts";

export interface ConsumerOptions {
  queue: string;
  concurrency: number;
  leaseMs: number;
  /** What it returns becomes the job's result. */
  handle(job: ReceivedJob): Promise<unknown>;
  onError(error: Error): void;
}

export type ReceivedJob = Pick<Job<unknown>, "id" | "name" | "data" | "timestamp" | "opts">;

export interface Consumer {
  ready(): Promise<void>;
  /** Takes no more jobs, and waits for those that are running. */
  stop(): Promise<void>;
  /** Disconnects from Redis immediately, even if `stop` has not finished. */
  disconnect(): void;
}

/** Fails a job without the retries that its producer may have asked for. */
export function refuseJob(message: string): Error {
  return new UnrecoverableError(message);
}

/** Harmless errors that BullMQ keeps reporting for each job whose lock expired during a freeze or an outage. */
const lostLock =
  /^(could not renew lock|Missing lock|Missing key|Lock mismatch) for job |^Job \S+ is not in the active state/;

export function consume(
  store: Store,
  { queue, concurrency, leaseMs, handle, onError }: ConsumerOptions,
): Consumer {
  const connection = createClient(store.url, "waiting");
  const worker = new EagerWorker(bullName(queue), handle, {
    connection,
    autorun: false,
    prefix: store.keys.prefix,
    concurrency,
    // Our own leases decide who owns a thread. BullMQ's locks only serve to clear away a dead worker's jobs, and to
    // requeue a task that the worker had not yet turned into a thread.
    lockDuration: leaseMs,
    stalledInterval: leaseMs / 2,
    maxStalledCount: 100,
    runRetryDelay: 500,
    removeOnComplete: { count: 1_000 },
    removeOnFail: { count: 10_000 },
  });
  worker.on("error", (error) => {
    if (!lostLock.test(error.message)) onError(error);
  });
  worker.run().catch(onError);
  return {
    ready: async () => void (await worker.waitUntilReady()),
    stop: () => worker.close(),
    disconnect: () => connection.disconnect(),
  };
}

/** The idempotency key for a task that has none. It identifies the job, because BullMQ may deliver a job twice. */
export function idempotencyKeyOf({ id, opts, timestamp }: ReceivedJob): string {
  // A scheduler's job is named after its scheduler and its time.
  if (id?.startsWith("repeat:")) return id;
  return opts.jobId ?? `job ${id} ${timestamp}`;
}
