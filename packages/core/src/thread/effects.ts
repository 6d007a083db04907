import {
  type Call,
  hasOpenCalls,
  inboxLength,
  isUnstartedStep,
  signalFor,
  type ThreadState,
  type ThreadStatus,
} from "./state.ts";

/** Work that a state calls for. `id` stays the same for as long as it is the same work. */
export type Effect = { id: string; notBefore?: number } & (
  | { type: "decide_step"; step: number }
  | { type: "check_output"; text: string }
  | {
      type: "check_call" | "run_call" | "wake_call" | "take_signal" | "recover_call" | "abandon_call";
      call: Call;
    }
  | { type: "offer_places" | "confirm_place" | "store_memories" }
);

export function effectsOf(state: ThreadState): Effect[] {
  const work = workOf(state);
  // Memories are stored only when the thread has no other work.
  return work.length === 0 && state.learning?.lessons ? [{ type: "store_memories", id: "learn" }] : work;
}

function workOf(state: ThreadState): Effect[] {
  const { place, phase, stalled } = state;
  if (!place || place.stage === "granted") return progressOf(state, phase === "active" && !stalled);
  const type = place.stage === "claimed" ? "confirm_place" : "offer_places";
  const inLine: Effect[] = place.stage === "waiting" ? [] : [{ type, id: `place:${place.version}` }];
  return [...inLine, ...progressOf(state, false)];
}

/** Unless the thread is `active`, this only deals with what has already started. */
function progressOf(state: ThreadState, active: boolean): Effect[] {
  const { phase, calls, replay, steps } = state;
  const decide: Effect = {
    type: "decide_step",
    id: `step:${steps + 1}`,
    step: steps + 1,
    notBefore: state.next.retryAt,
  };
  // A cancelled workflow may have a result that its code has not seen, and that calls for an undo step.
  const isReplayDue = replay?.isDue === true && (active || phase === "cancelled");
  if (hasOpenCalls(state)) {
    if (phase === "failed") return [];
    // The code may no longer ask for a step that has not started, so such a step waits until the code has run.
    const ready = isReplayDue ? calls.filter((call) => !isUnstartedStep(call)) : calls;
    const signalled = active ? calls.find((call) => signalFor(state, call)) : undefined;
    const effects = ready.flatMap((call) => (signalFor(state, call) ? [] : effectsOfCall(call, active)));
    // Signals are taken one at a time, so that no two calls get the same one.
    if (signalled) return [{ type: "take_signal", id: "signal", call: signalled }, ...effects];
    // A sleep that ended before the latest event must be in the log before the code sees that event.
    const isOverdue = calls.some(({ overdue }) => overdue);
    return isReplayDue && !isOverdue ? [decide, ...effects] : effects;
  }
  if (!active || state.review?.approved === false) return isReplayDue ? [decide] : [];
  if (state.draft !== undefined && inboxLength(state) === 0) {
    return [{ type: "check_output", id: `output:${steps}`, text: state.draft }];
  }
  return [decide];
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
