import { limits, qualifiedId, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import { clock, type IsolatedThreads } from "@holdpoint/store";
import type { Lifecycle } from "../lifecycle.ts";

/** Suspects wait this long after a takeover, so that none is blamed if a thread that came with it crashes the worker. */
const settleMs = 500;

/**
 * A thread that crashes its worker also interrupts every other thread on that worker. A thread that is one crash from
 * being failed is a suspect. Each worker runs only one suspect at a time, and only that one is failed by the next
 * crash.
 */
export class CrashIsolation {
  private readonly marks: IsolatedThreads;
  private readonly lifecycle: Lifecycle;
  private isolated: { id: string; begun: Promise<void> } | undefined;
  private settledAt = 0;

  constructor(marks: IsolatedThreads, lifecycle: Lifecycle) {
    this.marks = marks;
    this.lifecycle = lifecycle;
  }

  /** Returns the time until which the thread must wait, or undefined if it may run an effect now. */
  async admit(state: ThreadState): Promise<number | undefined> {
    const id = qualifiedId(state);
    if (!isSuspect(state)) return void this.leave(state);
    if (this.isolated?.id !== id && clock.now() < this.settledAt) return this.settledAt;
    this.isolated ??= { id, begun: this.lifecycle.retryUntilRedisIsBack(() => this.marks.begin(id)) };
    if (this.isolated.id !== id) return clock.now() + this.lifecycle.leaseMs / 2;
    await this.isolated.begun;
    return undefined;
  }

  leave(state: ThreadState): void {
    const id = qualifiedId(state);
    if (this.isolated?.id !== id) return;
    this.isolated = undefined;
    this.lifecycle
      .retryUntilRedisIsBack(() => this.marks.end(id))
      .catch((error) => this.lifecycle.report(error, id));
  }

  /**
   * Returns the events to commit before anything runs, when a thread is taken over from a worker whose lease ran out.
   */
  async takeOver(state: ThreadState): Promise<ThreadEvent[]> {
    const wasIsolated = await this.lifecycle.retryUntilRedisIsBack(() => this.marks.end(qualifiedId(state)));
    const at = clock.now();
    this.settledAt = at + settleMs;
    if (!isSuspect(state)) return [{ type: "worker_lost", at }];
    // The lost worker had claimed this suspect but was not running it, so the crash does not count against it.
    if (!wasIsolated) return [];
    const what = [...new Set(state.calls.map(({ tool }) => tool))].join(", ") || "the model call";
    const message = `${limits.crashesInARow} workers in a row died during this step (${what}). Mend the cause, then resume the thread.`;
    return [
      { type: "worker_lost", at },
      { type: "thread_failed", at, error: { code: "worker_crashed", message } },
    ];
  }
}

function isSuspect({ crashes }: ThreadState): boolean {
  return crashes + 1 >= limits.crashesInARow;
}
