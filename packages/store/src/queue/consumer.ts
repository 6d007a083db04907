import { type Job, UnrecoverableError, Worker } from "bullmq";
import { type Client, createClient, onDuplicate } from "../connection/connection.ts";
import { heartbeatMs } from "../connection/health.ts";
import type { Store } from "../store.ts";
import { bullName } from "./queues.ts";

export type ReceivedJob = Pick<
  Job<unknown>,
  "id" | "name" | "data" | "timestamp" | "opts" | "attemptsStarted"
>;

/** Fails a job without the retries that its producer may have asked for. */
export function refuseJob(message: string): Error {
  return new UnrecoverableError(message);
}

/** Harmless errors that BullMQ keeps reporting for each job whose lock expired during a freeze or an outage. */
const lostLock =
  /^(could not renew lock|Missing lock|Missing key|Lock mismatch) for job |^Job \S+ is not in the active state/;

/** BullMQ blocks for up to 10 s while it waits for a delayed job. */
const blockingSilenceMs = 13_000;

/** A worker's BullMQ workers. They share one connection, and each has another on which it waits for jobs. */
export class Consumers {
  private readonly prefix: string;
  private readonly leaseMs: number;
  private readonly onError: (error: Error) => void;
  private readonly shared: Client;
  private readonly blocking: Client[] = [];
  private readonly workers: Worker[] = [];

  constructor({ url, keys }: Store, leaseMs: number, onError: (error: Error) => void) {
    this.prefix = keys.prefix;
    this.leaseMs = leaseMs;
    this.onError = onError;
    this.shared = createClient(url, "waiting");
    onDuplicate(this.shared, blockingSilenceMs, (copy) => this.blocking.push(copy));
  }

  get areConnected(): boolean {
    return [this.shared, ...this.blocking].every(({ status }) => status === "ready");
  }

  /** Resolves once jobs are being taken. What `handle` returns becomes the job's result. */
  async add(
    queue: string,
    concurrency: number,
    handle: (job: ReceivedJob) => Promise<unknown>,
  ): Promise<void> {
    const worker = new Worker<unknown>(bullName(queue), (job) => handle(job), {
      connection: this.shared,
      prefix: this.prefix,
      concurrency,
      // Our own leases decide who owns a thread. BullMQ's locks only serve to clear away a dead worker's jobs, and to
      // requeue a task that the worker had not yet turned into a thread.
      lockDuration: this.leaseMs,
      stalledInterval: this.leaseMs / 2,
      maxStalledCount: 100,
      runRetryDelay: 500,
      // An idle worker uses both of its connections this often, which is how their silence is noticed.
      drainDelay: heartbeatMs / 1000,
      removeOnComplete: { count: 1_000 },
      removeOnFail: { count: 10_000 },
    });
    worker.on("error", (error) => {
      if (!lostLock.test(error.message)) this.onError(error);
    });
    this.workers.push(worker);
    await worker.waitUntilReady();
  }

  /** Takes no more jobs, and waits for those that are running. */
  async stop(): Promise<void> {
    await Promise.allSettled(this.workers.map((worker) => worker.close()));
  }

  /** Disconnects from Redis immediately, even if `stop` has not finished. */
  disconnect(): void {
    for (const client of [this.shared, ...this.blocking]) client.disconnect();
  }
}

/** The idempotency key for a task that has none. It identifies the job, because BullMQ may deliver a job twice. */
export function idempotencyKeyOf({ id, opts, timestamp }: ReceivedJob): string {
  // A scheduler's job is named after its scheduler and its time.
  if (id?.startsWith("repeat:")) return id;
  return opts.jobId ?? `job ${id} ${timestamp}`;
}
