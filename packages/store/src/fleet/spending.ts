import type { Usage } from "@holdpoint/core";
import { clock } from "../clock.ts";
import type { Database } from "../format/database.ts";

/** A day or a month of the calendar, in UTC. */
export type Period = "day" | "month";

const keptMs = 32 * 86_400_000;

function nameOf(period: Period, at: number): string {
  return new Date(at).toISOString().slice(0, period === "day" ? 10 : 7);
}

/** What one tenant's models have used in the current day and month. */
export class Spending {
  private readonly database: Database;

  constructor(database: Database) {
    this.database = database;
  }

  async read(period: Period): Promise<{ tokens: number; costUsd: number }> {
    const name = nameOf(period, clock.now());
    const [tokens, costUsd] = await this.database.redis.hmget(
      this.keyAt(clock.now()),
      `${name} tokens`,
      `${name} costUsd`,
    );
    return { tokens: Number(tokens), costUsd: Number(costUsd) };
  }

  /** Both periods are counted, so that a budget can change from one to the other. */
  async add({ inputTokens, outputTokens, costUsd = 0 }: Usage): Promise<void> {
    const { redis } = this.database;
    const now = clock.now();
    const key = this.keyAt(now);
    await Promise.all([
      ...[nameOf("day", now), nameOf("month", now)].flatMap((name) => [
        redis.hincrbyfloat(key, `${name} tokens`, inputTokens + outputTokens),
        redis.hincrbyfloat(key, `${name} costUsd`, costUsd),
      ]),
      redis.pexpire(key, keptMs),
    ]);
  }

  async erase(): Promise<void> {
    const now = clock.now();
    await this.database.redis.unlink([0, 0.5, 1, 1.5, 2].map((ago) => this.keyAt(now - ago * keptMs)));
  }

  private keyAt(at: number): string {
    return this.database.keys.ofTenant(`spending:${nameOf("month", at)}`);
  }
}
