import { limits, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import type { IsolatedThreads } from "@holdpoint/store";
import type { Lifecycle } from "../lifecycle.ts";

/**
 * A thread that kills its worker takes the others on that worker with it. So of the threads that are one
 * crash from being stopped, a worker tries one at a time, and the next crash is held against that one only.
 */
export class CrashIsolation {
  private readonly marks: IsolatedThreads;
  private readonly lifecycle: Lifecycle;
  private isolated: { id: string; begun: Promise<void> } | undefined;

  constructor(marks: IsolatedThreads, lifecycle: Lifecycle) {
    this.marks = marks;
    this.lifecycle = lifecycle;
  }

  /** Whether the thread may run an effect now. */
  async admit(state: ThreadState): Promise<boolean> {
    const { id } = state;
    if (!isSuspect(state)) {
      this.leave(id);
      return true;
    }
    this.isolated ??= { id, begun: this.lifecycle.retryUntilRedisIsBack(() => this.marks.begin(id)) };
    if (this.isolated.id !== id) return false;
    await this.isolated.begun;
    return true;
  }

  leave(id: string): void {
    if (this.isolated?.id !== id) return;
    this.isolated = undefined;
    this.lifecycle
      .retryUntilRedisIsBack(() => this.marks.end(id))
      .catch((error) => this.lifecycle.report(error, id));
  }

  /** What is stored before anything runs, when a thread is taken from a worker that fell silent. */
  async takeOver(state: ThreadState): Promise<ThreadEvent[]> {
    const wasIsolated = await this.lifecycle.retryUntilRedisIsBack(() => this.marks.end(state.id));
    const at = Date.now();
    if (!isSuspect(state)) return [{ type: "worker_lost", at }];
    // The worker had only claimed it, and died before it could hand it back.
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
