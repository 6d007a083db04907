import { setTimeout as sleep } from "node:timers/promises";
import { isRefusal, messageOf } from "@holdpoint/core";
import { ArchiveUnavailable, isFull, isUnavailable } from "@holdpoint/store";
import type { Logger } from "pino";

const retryMs = 200;
const warnEveryMs = 10_000;

/**
 * What a worker's activations share: whether the worker is stopping, how to wait for Redis, and how to report errors.
 */
export class Lifecycle {
  readonly leaseMs: number;
  readonly logger: Logger;
  readonly startedAt = Date.now();
  /** The worker is stopping, so the only effects that it still starts are those of the kind `started`. */
  isDraining = false;
  /** The connections are closed, so there is no point in waiting for Redis. */
  isStopped = false;
  private warnedAt = 0;

  constructor(leaseMs: number, logger: Logger) {
    this.leaseMs = leaseMs;
    this.logger = logger;
  }

  /**
   * Retries for as long as the worker runs, so that an outage does not lose a result that is waiting to be committed.
   */
  async retryUntilRedisIsBack<Result>(
    attempt: () => Promise<Result>,
    { waitsForArchive = true } = {},
  ): Promise<Result> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (this.isStopped || !(isUnavailable(error) || isRefusal(error, "unavailable"))) throw error;
        if (error instanceof ArchiveUnavailable && !waitsForArchive) throw error;
        this.report(error);
        await sleep(retryMs);
      }
    }
  }

  report(error: unknown, record?: string): void {
    if (this.isStopped) return;
    const isOutage =
      isUnavailable(error) ||
      error instanceof ArchiveUnavailable ||
      (error instanceof Error && "syscall" in error);
    if (!isOutage) {
      // The error object is not logged, because ioredis attaches the command, whose arguments hold users' data.
      this.logger.error(
        { record, stack: error instanceof Error ? error.stack : undefined },
        messageOf(error),
      );
    } else if (Date.now() - this.warnedAt > warnEveryMs) {
      this.warnedAt = Date.now();
      this.logger.warn(outageMessage(error));
    }
  }
}

function outageMessage(error: unknown): string {
  if (error instanceof ArchiveUnavailable)
    return `The archive is not available (${error.reason}). Work that needs it resumes when it is back.`;
  return isFull(error)
    ? "Redis is out of memory. Work resumes when there is room: raise its maxmemory, set `retention`, or delete threads."
    : `Redis is not available (${messageOf(error)}). Work resumes when it is back.`;
}
