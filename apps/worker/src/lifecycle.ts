import { setTimeout as sleep } from "node:timers/promises";
import { isRefusal, messageOf } from "@holdpoint/core";
import { isUnavailable } from "@holdpoint/store";
import type { Logger } from "pino";

const retryMs = 200;
const quietMs = 10_000;

/** A worker's time from start to stop, as its activations see it. */
export class Lifecycle {
  readonly leaseMs: number;
  readonly logger: Logger;
  /** Draining: nothing new is started. */
  isDraining = false;
  /** The connections are closed, so there is no point in waiting for Redis. */
  isStopped = false;
  private warnedAt = 0;

  constructor(leaseMs: number, logger: Logger) {
    this.leaseMs = leaseMs;
    this.logger = logger;
  }

  /** Tries until Redis is back. A result in hand is worth holding on to for as long as the process lives. */
  async retryUntilRedisIsBack<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (this.isStopped || !(isUnavailable(error) || isRefusal(error, "unavailable"))) throw error;
        this.report(error);
        await sleep(retryMs);
      }
    }
  }

  report(error: unknown, record?: string): void {
    if (this.isStopped) return;
    const away = isUnavailable(error) || (error instanceof Error && "syscall" in error);
    if (!away) {
      // Not the error itself: ioredis attaches the command, whose arguments hold users' data.
      this.logger.error(
        { record, stack: error instanceof Error ? error.stack : undefined },
        messageOf(error),
      );
    } else if (Date.now() - this.warnedAt > quietMs) {
      this.warnedAt = Date.now();
      this.logger.warn(`Redis is not available (${messageOf(error)}). Work resumes when it is back.`);
    }
  }
}
