import { type FleetView, isoTime, type ThreadStatus, threadStatus } from "@holdpoint/core";
import { clock } from "../clock.ts";
import type { Records } from "../commit/records.ts";
import {
  allRequests,
  requestIndexes,
  stalledIndex,
  threadIndex,
  withCrossTenant,
} from "../format/indexes.ts";
import type { RedisKeys } from "../format/redis-keys.ts";
import { queuedSets } from "../queue/overdue.ts";
import { threadQueue } from "../queue/queues.ts";
import { type Counter, tally } from "./tally.ts";

const minuteMs = 60_000;
const flushMs = 2_000;
const keptMinutes = 1_500;
const maxPoints = 120;

function keyOf(keys: RedisKeys, minute: number): string {
  return keys.ofTenant(`stats:${minute}`);
}

/**
 * Counts for charts. Each process adds up what it has committed and stores the sums every two seconds. Counting
 * therefore does not slow commits down, but a crash can lose the last few counts.
 */
export class StatsWriter {
  private readonly records: Records;
  /** The counts of each tenant. Those without a tenant are the whole fleet's. */
  private counts = new Map<string | undefined, Map<Counter, number>>();
  private timer: NodeJS.Timeout | undefined;

  constructor(records: Records) {
    this.records = records;
    records.observe((change) =>
      tally(change, (counter, amount) => {
        this.add(undefined, counter, amount);
        if (change.after.tenant !== undefined) this.add(change.after.tenant, counter, amount);
      }),
    );
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    const { counts } = this;
    [this.timer, this.counts] = [undefined, new Map()];
    if (counts.size === 0) return;
    const batch = this.records.redis.multi();
    for (const [tenant, own] of counts) {
      const key = keyOf(this.records.keys.forTenant(tenant), Math.floor(clock.now() / minuteMs));
      for (const [counter, amount] of own) batch.hincrbyfloat(key, counter, amount);
      batch.pexpire(key, keptMinutes * minuteMs);
    }
    await batch.exec().catch(() => {});
  }

  private add(tenant: string | undefined, counter: Counter, amount: number): void {
    const own = this.counts.get(tenant) ?? new Map<Counter, number>();
    this.counts.set(tenant, own.set(counter, (own.get(counter) ?? 0) + amount));
    this.timer ??= setTimeout(() => void this.flush(), flushMs).unref();
  }
}

/** One tenant's figures for charts and gauges. Without a tenant, they are the whole fleet's. */
export class Stats {
  private readonly records: Records;

  constructor(records: Records) {
    this.records = records;
  }

  async erase(): Promise<void> {
    const { redis, keys } = this.records;
    const last = Math.floor(clock.now() / minuteMs) + 1;
    await redis.unlink(Array.from({ length: keptMinutes + 3 }, (_, age) => keyOf(keys, last - age)));
  }

  async series(minutes: number): Promise<Pick<FleetView, "series" | "stepMinutes">> {
    const stepMinutes = Math.ceil(minutes / maxPoints);
    const last = Math.floor(clock.now() / minuteMs / stepMinutes);
    const length = Math.ceil(minutes / stepMinutes);
    const points = Array.from({ length }, (_, index) =>
      this.point((last - length + 1 + index) * stepMinutes, stepMinutes),
    );
    return { stepMinutes, series: await Promise.all(points) };
  }

  /** `backlog` is the part of `queued` that waits for nothing but a free worker. `stalled` is a part of `waiting`. */
  async threadsOf(agent: string): Promise<Record<ThreadStatus | "backlog" | "stalled", number>> {
    const sets = [
      ...threadStatus.options.map((status) => [status, threadIndex(status, agent)] as const),
      ["stalled", stalledIndex(agent)] as const,
    ];
    const counts = await Promise.all(sets.map(async ([name, index]) => [name, await this.countIn(index)]));
    const { tenant, spaces } = this.records.keys;
    const queue = threadQueue(agent);
    const queued =
      tenant === undefined
        ? await queuedSets(this.records, queue)
        : spaces.map((space) => `${space}queued:${queue}`);
    return { ...Object.fromEntries(counts), backlog: await this.sizeOf(queued) };
  }

  pendingRequests(): Promise<number> {
    return this.countIn(...requestIndexes(["pending"], allRequests));
  }

  private countIn(...indexes: string[]): Promise<number> {
    const { tenant, spaces } = this.records.keys;
    const all = tenant === undefined ? withCrossTenant(indexes) : indexes;
    return this.sizeOf(spaces.flatMap((space) => all.map((index) => space + index)));
  }

  private async sizeOf(sets: string[]): Promise<number> {
    const sizes = await Promise.all(sets.map((set) => this.records.redis.zcard(set)));
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  private async point(first: number, minutes: number): Promise<FleetView["series"][number]> {
    const rows = await Promise.all(
      Array.from({ length: minutes }, (_, index) =>
        this.records.redis.hgetall(keyOf(this.records.keys, first + index)),
      ),
    );
    const sum = (counter: Counter): number =>
      rows.reduce((total, row) => total + (Number(row[counter]) || 0), 0);
    return {
      at: isoTime(first * minuteMs),
      started: sum("started"),
      completed: sum("completed"),
      failed: sum("failed"),
      inputTokens: sum("inputTokens"),
      outputTokens: sum("outputTokens"),
      costUsd: sum("costUsd"),
      answered: sum("answered"),
      answerMs: sum("answered") > 0 ? sum("answerMs") / sum("answered") : null,
    };
  }
}
