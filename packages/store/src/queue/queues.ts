import { Queue } from "bullmq";
import type { Client } from "../connection/connection.ts";
import { atEndOfTick } from "../connection/write-batching.ts";
import { randomId } from "../format/ids.ts";
import type { RedisKeys } from "../format/redis-keys.ts";

export const contactQueue = "contacts";
/** The queue to which any BullMQ client can add a task. */
export const taskQueue = "tasks";

export function threadQueue(agent: string): string {
  return `threads-${agent}`;
}

/** The braces keep a queue's keys on one node of a cluster. */
export function bullName(queue: string): string {
  return `{${queue}}`;
}

/** A job's name is the partition that it is for. Any other job was added by the first release, and means nothing. */
export function partitionOfJob({ partitions }: RedisKeys, name: string): string | undefined {
  return /^p\d+$/.test(name) ? partitions[Number(name.slice(1))] : undefined;
}

/** No more jobs than this are looked at to see whether a partition has one. */
const jobsListed = 1_000;

/** Claims what is queued in a partition. It returns false if it does not serve the queue, or has no room. */
export type LocalWorker = (queue: string, partition: string) => boolean;

export class Queues {
  /** The workers in this process that are woken by a call, which is much faster than a job. */
  readonly localWorkers = new Set<LocalWorker>();
  private readonly redis: Client;
  private readonly keys: RedisKeys;
  private readonly open = new Map<string, Queue>();
  private readonly adding = new Set<Promise<void>>();
  /** The queues that this process's last commit found empty. */
  private readonly keepingUp = new Set<string>();

  constructor(redis: Client, keys: RedisKeys) {
    this.redis = redis;
    this.keys = keys;
    // A Redis that has restarted must load the commit's script first, so a job would overtake the commit.
    redis.on("close", () => this.keepingUp.clear());
  }

  /**
   * Adds a job that wakes a worker for all records that are queued in one partition. It carries no data, so losing or
   * repeating it costs only time. A failure is therefore ignored: the sweeper adds the job again.
   * Returns false if a local worker has made the job unnecessary.
   */
  wake(queue: string, partition: string, id: string = randomId(10)): boolean {
    for (const claimNow of this.localWorkers) if (claimNow(queue, partition)) return false;
    const name = this.jobName(partition);
    const options = { jobId: `${name}-${id}`, removeOnComplete: true, removeOnFail: true };
    this.inBackground(this.queue(queue).add(name, {}, options));
    return true;
  }

  /**
   * To be called as a commit is sent, with the queue in which it probably needs a job. The returned function takes the
   * queues that did need one. While workers keep up with every commit, the job is sent right behind the commit, without
   * waiting for its reply. That takes a sixth off the time of a thread that runs alone.
   */
  beside(partition: string, likely: string | undefined): (needed: Set<string>) => void {
    const earlyId = likely !== undefined && this.keepingUp.delete(likely) ? randomId(10) : undefined;
    let hasEarlyJob = false;
    if (likely && earlyId) atEndOfTick(() => (hasEarlyJob = this.wake(likely, partition, earlyId)));
    return (needed) => {
      for (const queue of needed) if (queue !== likely || !earlyId) this.wake(queue, partition);
      if (likely === undefined) return;
      // On a cluster the job could arrive before the commit, and find nothing.
      if (needed.has(likely) && !this.redis.isCluster) this.keepingUp.add(likely);
      else this.keepingUp.delete(likely);
      if (hasEarlyJob && !needed.has(likely))
        this.inBackground(this.queue(likely).remove(`${this.jobName(partition)}-${earlyId}`));
    };
  }

  /** Whether a job for this partition waits for a worker. */
  async hasJob(queue: string, partition: string): Promise<boolean> {
    const ids = await this.queue(queue).getRanges(["waiting"], 0, jobsListed);
    return ids.some((id) => id.startsWith(`${this.jobName(partition)}-`));
  }

  private inBackground(work: Promise<unknown>): void {
    const done = (): void => void this.adding.delete(adding);
    const adding = work.then(done, done);
    this.adding.add(adding);
  }

  private jobName(partition: string): string {
    return `p${this.keys.partitions.indexOf(partition)}`;
  }

  queue(name: string): Queue {
    let queue = this.open.get(name);
    if (!queue) {
      queue = new Queue(bullName(name), {
        connection: this.redis,
        prefix: this.keys.prefix,
        // Either check would leave the queue permanently broken if it was opened while Redis was down.
        skipVersionCheck: true,
        skipWaitingForReady: true,
        streams: { events: { maxLen: 100 } },
      });
      queue.on("error", () => {});
      this.open.set(name, queue);
    }
    return queue;
  }

  async close(): Promise<void> {
    await Promise.all(this.adding);
    await Promise.all([...this.open.values()].map((queue) => queue.close()));
  }
}
