import {
  type Call,
  hasOpenCalls,
  inboxLength,
  isWithdrawable,
  needsStepCheck,
  type ThreadState,
  type ThreadStatus,
} from "./state.ts";

/** Work that a state calls for. `id` stays the same for as long as it is the same work. */
export type Effect = { id: string; notBefore?: number } & (
  | { type: "decide_step"; step: number }
  | { type: "check_output"; text: string }
  | { type: "check_call" | "run_call" | "wake_call" | "recover_call" | "abandon_call"; call: Call }
  | { type: "check_steps" | "store_memories" }
);

export function effectsOf(state: ThreadState): Effect[] {
  const work = workOf(state);
  // Memories are stored only when the thread has no other work.
  return work.length === 0 && state.learning?.lessons ? [{ type: "store_memories", id: "learn" }] : work;
}

function workOf(state: ThreadState): Effect[] {
  const active = state.phase === "active";
  if (hasOpenCalls(state)) {
    if (state.phase === "failed") return [];
    const mustCheckSteps = active && needsStepCheck(state);
    const calls = mustCheckSteps ? state.calls.filter((call) => !isWithdrawable(call)) : state.calls;
    const effects = calls.flatMap((call) => effectsOfCall(call, active));
    return mustCheckSteps ? [{ type: "check_steps", id: `steps:${state.steps}` }, ...effects] : effects;
  }
  if (!active || state.review?.approved === false) return [];
  if (state.draft !== undefined && inboxLength(state) === 0) {
    return [{ type: "check_output", id: `output:${state.steps}`, text: state.draft }];
  }
  const step = state.steps + 1;
  return [{ type: "decide_step", id: `step:${step}`, step, notBefore: state.next.retryAt }];
}

function effectsOfCall(call: Call, active: boolean): Effect[] {
  const id = `${call.phase}:${call.id}:${call.attempts}`;
  switch (call.phase) {
    case "proposed":
      return active ? [{ type: "check_call", id, call, notBefore: call.retryAt }] : [];
    case "running":
      // A paused thread starts no calls, but a call that has already started may finish.
      return [{ type: "run_call", id, call }];
    case "away":
      return active && call.wakeAt !== undefined
        ? [{ type: "wake_call", id, call, notBefore: call.wakeAt }]
        : [];
    case "interrupted":
      return active ? [{ type: "recover_call", id, call }] : [];
    case "cancelled":
      return [{ type: "abandon_call", id, call }];
    case "asking":
    case "abandoned":
      return [];
  }
}

/** When the first of these effects may start: 0 for now, and undefined if there are none. */
export function dueTimeOf(effects: readonly { notBefore?: number }[]): number | undefined {
  return effects.length === 0 ? undefined : Math.min(...effects.map((effect) => effect.notBefore ?? 0));
}

export function statusOf(state: ThreadState, hasOwner: boolean): ThreadStatus {
  if (state.phase !== "active") return state.phase;
  if (workOf(state).every(({ type }) => type === "wake_call")) return "waiting";
  return hasOwner ? "running" : "queued";
}
