import { priority } from "@holdpoint/core";
import { z } from "zod";
import type { Records } from "../commit/records.ts";
import { isUnavailable } from "../connection/connection.ts";
import { type RecordName, randomId } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import type { Queues } from "./queues.ts";

export const recordName = z.custom<RecordName>(
  (value) => typeof value === "string" && /^(thread|request|letter):/.test(value),
);
const sweepReply = z.tuple([
  z.number(),
  z.array(z.tuple([recordName, z.string(), priority.catch("normal"), z.number()])),
]);
const batchSize = 200;
/** With a backlog nearly every old job is still waiting, and adding them all again would crowd out the real work. */
const backlogBatchSize = 5;
const shortestPauseMs = 10;
const longestPauseMs = 1_000;

/** Gives a job to every record that is due, whose lease has run out, or whose job is missing. */
export class Sweeper {
  private readonly records: Records;
  private readonly queues: Queues;
  private readonly names: readonly string[];
  private readonly leaseMs: number;
  private timer: NodeJS.Timeout | undefined;
  private readonly backlogged = new Set<string>();
  private nextAt = Infinity;
  /** When sweeps resume for each partition that was unreachable. Infinity means that it has not answered since. */
  private readonly pausedUntil = new Map<string, number>();
  private closed = false;

  constructor(records: Records, queues: Queues, names: readonly string[], leaseMs: number) {
    this.records = records;
    this.queues = queues;
    this.names = names;
    this.leaseMs = leaseMs;
    // Every lease looks expired after an outage, so sweeping pauses to give the owners time to renew.
    records.redis.on("ready", () => {
      for (const base of records.keys.partitions) this.pause(base);
    });
    this.sweepBy(0);
  }

  /** Makes sure that there is a sweep no later than `at`. */
  sweepBy(at: number): void {
    if (this.closed || at >= this.nextAt) return;
    clearTimeout(this.timer);
    this.nextAt = at;
    this.timer = setTimeout(() => void this.sweepAll(), Math.max(shortestPauseMs, at - Date.now()));
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private async sweepAll(): Promise<void> {
    this.nextAt = Infinity;
    this.sweepBy(Date.now() + Math.min(longestPauseMs, this.leaseMs / 2));
    await Promise.allSettled(this.records.keys.partitions.map((base) => this.sweepPartition(base)));
  }

  private pause(base: string): void {
    this.pausedUntil.set(base, Date.now() + Math.max(this.leaseMs / 2, longestPauseMs));
  }

  /** One partition can have an outage of its own, as it does while its slot moves to another node. */
  private async sweepPartition(base: string): Promise<void> {
    const pausedUntil = this.pausedUntil.get(base) ?? 0;
    if (pausedUntil === Infinity) {
      // Renewing an empty list of leases tests whether the owners can reach the partition again.
      await lua.renew(this.records.redis, base, [this.leaseMs]);
      this.pause(base);
    } else if (Date.now() >= pausedUntil) {
      await Promise.all(this.names.map((queue) => this.sweep(base, queue)));
    }
  }

  private async sweep(base: string, queue: string): Promise<void> {
    const oldJobs = this.backlogged.has(queue) ? backlogBatchSize : batchSize;
    const reply = await lua
      .sweep(this.records.redis, base, [queue, randomId(12), this.leaseMs / 2, batchSize, oldJobs])
      .catch((error: unknown) => {
        if (isUnavailable(error)) this.pausedUntil.set(base, Infinity);
        throw error;
      });
    const [nextInMs, jobs] = sweepReply.parse(reply);
    if (nextInMs >= 0) this.sweepBy(Date.now() + nextInMs);
    // With a backlog, the job is added under its old id, which does nothing if it is still waiting. Without a backlog
    // it cannot be waiting, so it gets a new id, which no remains of the old job can block.
    const hasOld = jobs.some(([, , , isNew]) => !isNew);
    const backlog = hasOld && (await this.queues.waiting(queue)) > 0;
    if (backlog) this.backlogged.add(queue);
    else if (hasOld) this.backlogged.delete(queue);
    for (const [name, id, priority, isNew] of jobs) {
      this.queues.add({ id: isNew || backlog ? id : `${id}-${randomId(4)}`, queue, name, priority });
    }
  }
}
