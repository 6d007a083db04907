import type { Priority } from "@holdpoint/core";
import { type JobsOptions, Queue } from "bullmq";
import type { Client } from "../connection/connection.ts";
import type { RecordName } from "../format/ids.ts";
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

/** A job wakes a worker for one record. It carries no data, so losing or repeating a job costs only time. */
export interface Job {
  id: string;
  queue: string;
  name: RecordName;
  priority: Priority;
}

// BullMQ serves jobs without a priority first, then the lowest number.
const bullPriority: Record<Priority, number> = { high: 0, normal: 1, low: 2 };

function optionsOf({ id, priority }: Job): JobsOptions {
  return { jobId: id, priority: bullPriority[priority], removeOnComplete: true, removeOnFail: true };
}

export class Queues {
  private readonly redis: Client;
  private readonly keys: RedisKeys;
  private readonly open = new Map<string, Queue>();
  private readonly adding = new Set<Promise<void>>();

  constructor(redis: Client, keys: RedisKeys) {
    this.redis = redis;
    this.keys = keys;
  }

  /** Adds a job without waiting, and ignores failures. The record is marked as queued, so the sweeper will retry. */
  add(job: Job): void {
    const done = (): void => void this.adding.delete(adding);
    const adding = this.queue(job.queue).add(job.name, {}, optionsOf(job)).then(done, done);
    this.adding.add(adding);
  }

  /** How many jobs wait for a worker. */
  waiting(queue: string): Promise<number> {
    return this.queue(queue).getJobCountByTypes("waiting", "prioritized");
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
