import { awaitedRequests, type Call, lineageOf, type ThreadState } from "@holdpoint/core";

export interface Timer {
  state: ThreadState;
  call: Call;
}

/** The sleeps and the timeouts of waits, on a clock that only jumps. */
export class Timers {
  /** How far the clock has jumped. */
  private nowMs = 0;
  /** For each call, when it ends by that clock. */
  private readonly dueAt = new Map<string, number>();

  /**
   * Returns the timer that ends next, and moves the clock on to it. Up to `untilMs` any timer may end. Beyond that, a
   * sleep ends only if it cannot be racing something that the test has yet to do, and a wait never times out.
   */
  next(threads: readonly ThreadState[], untilMs: number): Timer | undefined {
    const timers = threads.flatMap((state) =>
      state.calls.flatMap((call) =>
        state.phase === "active" && call.wakeAt !== undefined ? { state, call } : [],
      ),
    );
    const dueOf = ({ call }: Timer): number => {
      // The real time that a test takes must not decide which of two timers is first.
      const due =
        this.dueAt.get(call.id) ?? this.nowMs + Math.round(((call.wakeAt ?? 0) - Date.now()) / 1_000) * 1_000;
      this.dueAt.set(call.id, due);
      return due;
    };
    for (const timer of timers) dueOf(timer);
    const [first] = timers
      .filter((timer) => dueOf(timer) <= untilMs || !mayRace(timer, threads))
      .sort((a, b) => dueOf(a) - dueOf(b) || (a.call.wakeAt ?? 0) - (b.call.wakeAt ?? 0));
    this.nowMs = Math.max(this.nowMs, first ? dueOf(first) : untilMs);
    return first;
  }

  /** The time on the clock after `ms` more. */
  after(ms: number): number {
    return this.nowMs + ms;
  }
}

/** An agent waits for all of its calls, so only a workflow's sleep can be in a race. */
function mayRace({ state, call }: Timer, threads: readonly ThreadState[]): boolean {
  if (call.signal) return true;
  const needsTheTest = (one: ThreadState): boolean =>
    awaitedRequests(one).length > 0 || one.calls.some(({ signal }) => signal);
  return (
    call.name !== undefined &&
    threads.some((one) => lineageOf(one.id).includes(state.id) && needsTheTest(one))
  );
}
