import { z } from "zod";
import { clock } from "../clock.ts";
import type { Records } from "../commit/records.ts";
import { isUnavailable } from "../connection/connection.ts";
import { lua } from "../lua/index.ts";
import type { Queues } from "./queues.ts";

const sweepReply = z.tuple([z.number(), z.number(), z.number()]);
const batchSize = 500;
const shortestPauseMs = 10;
const longestPauseMs = 1_000;

/** Queues every record that is due or whose lease has run out, and replaces a job that is missing. */
export class Sweeper {
  private readonly records: Records;
  private readonly queues: Queues;
  private readonly names: readonly string[];
  private readonly leaseMs: number;
  private timer: NodeJS.Timeout | undefined;
  private nextAt = Infinity;
  /** When sweeps resume for each partition that was unreachable. Infinity means that it has not answered since. */
  private readonly pausedUntil = new Map<string, number>();
  private readonly unanswered = new Set<string>();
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
    this.sweepWithin(0);
  }

  /** Makes sure that there is a sweep within this time. */
  sweepWithin(ms: number): void {
    const at = performance.now() + ms;
    if (this.closed || at >= this.nextAt) return;
    clearTimeout(this.timer);
    this.nextAt = at;
    this.timer = setTimeout(() => void this.sweepAll(), Math.max(shortestPauseMs, ms));
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private async sweepAll(): Promise<void> {
    this.nextAt = Infinity;
    this.sweepWithin(Math.min(longestPauseMs, this.leaseMs / 2));
    await Promise.allSettled(this.records.keys.partitions.map((base) => this.sweepPartition(base)));
  }

  private pause(base: string): void {
    this.pausedUntil.set(base, performance.now() + Math.max(this.leaseMs / 2, longestPauseMs));
  }

  /** One partition can have an outage of its own, as it does while its slot moves to another node. */
  private async sweepPartition(base: string): Promise<void> {
    const pausedUntil = this.pausedUntil.get(base) ?? 0;
    if (pausedUntil === Infinity) {
      // Renewing an empty list of leases tests whether the owners can reach the partition again.
      await lua.renew(this.records.redis, base, [this.leaseMs]);
      this.pause(base);
    } else if (this.unanswered.has(base)) {
      this.sweepWithin(shortestPauseMs);
    } else if (performance.now() >= pausedUntil) {
      // A Redis that was frozen runs what it was sent meanwhile, when every lease looks expired. So only one sweep is
      // under way at a time, and it takes only what was due when it was sent.
      const sentAt = performance.now();
      this.unanswered.add(base);
      await Promise.allSettled(this.names.map((queue) => this.sweep(base, queue)));
      this.unanswered.delete(base);
      if (performance.now() - sentAt > this.leaseMs / 2 && this.pausedUntil.get(base) !== Infinity)
        this.pause(base);
    }
  }

  private async sweep(base: string, queue: string): Promise<void> {
    const reply = await lua
      .sweep(this.records.redis, base, [queue, batchSize, clock.now()])
      .catch((error: unknown) => {
        if (isUnavailable(error)) this.pausedUntil.set(base, Infinity);
        throw error;
      });
    const [nextInMs, wasEmpty, moved] = sweepReply.parse(reply);
    if (nextInMs >= 0) this.sweepWithin(nextInMs);
    if (wasEmpty ? moved > 0 : !(await this.queues.hasJob(queue, base))) this.queues.wake(queue, base);
  }
}
