import { type FleetView, isoTime, type ThreadStatus, threadStatus } from "@holdpoint/core";
import { clock } from "../clock.ts";
import type { Records } from "../commit/records.ts";
import { allRequests, requestIndexes, stalledIndex, threadIndex } from "../format/indexes.ts";
import { threadQueue } from "../queue/queues.ts";
import { type Counter, tally } from "./tally.ts";

const minuteMs = 60_000;
const flushMs = 2_000;
const keptMinutes = 1_500;
const maxPoints = 120;

/**
 * Counters for charts and gauges. Each process adds up what it has committed and stores the sums every two seconds.
 * Counting therefore does not slow commits down, but a crash can lose the last few counts.
 */
export class Stats {
  private readonly records: Records;
  private counts = new Map<Counter, number>();
  private timer: NodeJS.Timeout | undefined;

  constructor(records: Records) {
    this.records = records;
    const add = (counter: Counter, amount: number): void => {
      this.counts.set(counter, (this.counts.get(counter) ?? 0) + amount);
      this.timer ??= setTimeout(() => void this.flush(), flushMs).unref();
    };
    records.observe((change) => tally(change, add));
  }

  async flush(): Promise<void> {
    clearTimeout(this.timer);
    const { counts } = this;
    [this.timer, this.counts] = [undefined, new Map()];
    if (counts.size === 0) return;
    const key = this.keyOf(Math.floor(clock.now() / minuteMs));
    const batch = this.records.redis.multi();
    for (const [counter, amount] of counts) batch.hincrbyfloat(key, counter, amount);
    await batch
      .pexpire(key, keptMinutes * minuteMs)
      .exec()
      .catch(() => {});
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
      ["backlog", `queued:${threadQueue(agent)}`] as const,
    ];
    const counts = await Promise.all(sets.map(async ([name, set]) => [name, await this.sizeOf(set)]));
    return Object.fromEntries(counts);
  }

  pendingRequests(): Promise<number> {
    return this.sizeOf(...requestIndexes(["pending"], allRequests));
  }

  private async sizeOf(...sets: string[]): Promise<number> {
    const { redis, keys } = this.records;
    const sizes = await Promise.all(
      keys.partitions.flatMap((base) => sets.map((set) => redis.zcard(base + set))),
    );
    return sizes.reduce((sum, size) => sum + size, 0);
  }

  private async point(first: number, minutes: number): Promise<FleetView["series"][number]> {
    const rows = await Promise.all(
      Array.from({ length: minutes }, (_, index) => this.records.redis.hgetall(this.keyOf(first + index))),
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

  private keyOf(minute: number): string {
    return this.records.keys.shared(`stats:${minute}`);
  }
}
