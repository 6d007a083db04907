import type { EventOf } from "./events.ts";
import { type Call, isCancelled, type ThreadState } from "./state.ts";

// A workflow's code is run again whenever there is something new for it to see, also while other steps are open.

/** Notes that there is something new for a workflow's code to see. It leaves the state of an agent as it is. */
export function withReplayDue(state: ThreadState): ThreadState {
  const { replay } = state;
  return replay
    ? { ...state, replay: { version: replay.version + 1, isDue: true, undos: replay.undos } }
    : state;
}

/** Whether something has happened since a workflow's code ran on this version of the state. */
export function isStaleReplay(state: ThreadState, version: number | undefined): boolean {
  return version !== undefined && version !== (state.replay?.version ?? 0);
}

/** Whether a workflow can stop waiting for this call. A tool that has started must run to its end. */
export function isWithdrawable({ name, attempts, phase, childId }: Call, hasCodeEnded: boolean): boolean {
  return (
    name !== undefined && (attempts === 0 || (phase === "away" && (childId === undefined || hasCodeEnded)))
  );
}

/** Folds what a pass through a workflow's code found. The caller adds any new calls. */
export function reduceReplay(
  state: ThreadState,
  event: EventOf<"steps_checked" | "step_decided">,
): ThreadState {
  const { replay, messagesSeen } = event;
  if (!replay || isStaleReplay(state, replay.version) || messagesSeen !== state.messages) return state;
  if (state.phase === "completed" || state.phase === "failed") return state;
  if (event.type === "steps_checked" && !state.replay?.isDue) return state;
  const { version, withdrawn = [], ended = false, undos } = replay;
  const kept = state.calls.filter((call) => !(withdrawn.includes(call.id) && isWithdrawable(call, ended)));
  // A call has started while the code was running.
  if (state.calls.length - kept.length < withdrawn.length) return state;

  const next: ThreadState = {
    ...state,
    messagesSeen,
    calls: kept,
    replay: { version, isDue: false, undos },
    crashes: 0,
  };
  if (!isCancelled(state)) return next;
  // A result that the code had not seen at the time of the cancel can still lead to an undo step.
  if (undos)
    return { ...next, rollback: "running", phase: state.phase === "cancelled" ? "active" : state.phase };
  return { ...next, phase: "cancelled", pause: undefined, rollback: state.rollback && "done" };
}

/** Marks a workflow's timers that ended before this time. Events are not logged in the order of their times. */
export function withOverdueTimers(state: ThreadState, at: number): ThreadState {
  const isNewlyOverdue = ({ wakeAt = Infinity, overdue }: Call): boolean => wakeAt <= at && !overdue;
  if (!state.replay || !state.calls.some(isNewlyOverdue)) return state;
  return {
    ...state,
    calls: state.calls.map((call) => (isNewlyOverdue(call) ? { ...call, overdue: true } : call)),
  };
}
