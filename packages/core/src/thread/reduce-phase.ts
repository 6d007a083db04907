import type { EventOf } from "./events.ts";
import { withReplayDue } from "./reduce-replay.ts";
import type { Call, ThreadState } from "./state.ts";

// Changes to the thread as a whole: pausing, resuming, cancelling, settling a review and forking.

export function pause(state: ThreadState, why: ThreadState["pause"]): ThreadState {
  return { ...state, phase: "paused", pause: why };
}

export function settlePause(state: ThreadState, { verdict }: EventOf<"request_settled">): ThreadState {
  return verdict.decision === "approve" ? activate(state) : cancel(state);
}

export function activate(state: ThreadState): ThreadState {
  const reason = state.pause?.reason ?? "asked";
  return {
    ...state,
    phase: "active",
    pause: undefined,
    pauseRule: undefined,
    output: undefined,
    error: undefined,
    repairs: undefined,
    next: { failures: 0, model: 0 },
    spent: reason === "asked" ? state.spent : { ...state.spent, [reason]: 0 },
    crashes: 0,
  };
}

/** Resuming a stalled thread tells it to go on with whatever code the workers have. */
export function resume(state: ThreadState): ThreadState {
  if (state.phase === "paused" || state.phase === "failed") return withReplayDue(activate(state));
  return state.stalled ? withReplayDue({ ...state, stalled: undefined, code: undefined }) : state;
}

export function cancel(state: ThreadState): ThreadState {
  // Cancelling again gives up a rollback that has failed, and leaves any other to finish.
  const givesUp = state.rollback !== undefined;
  if (givesUp && state.phase !== "failed") return state;
  const rollsBack = !givesUp && state.replay?.undos;
  const calls = state.calls.flatMap((call): Call | [] => {
    if (call.phase === "abandoned" || (call.undo && rollsBack)) return call;
    return call.attempts > 0 && call.phase !== "away"
      ? { ...call, phase: "cancelled", request: undefined }
      : [];
  });
  const cancelled: ThreadState = {
    ...state,
    phase: "cancelled",
    calls,
    pause: undefined,
    pauseRule: undefined,
    error: undefined,
    draft: undefined,
    review: undefined,
    stalled: undefined,
  };
  if (givesUp) return { ...cancelled, rollback: "done", replay: undefined };
  if (rollsBack) return withReplayDue({ ...cancelled, phase: "active", rollback: "running", crashes: 0 });
  return state.replay?.isDue ? withReplayDue(cancelled) : cancelled;
}

export function settleReview(state: ThreadState, { verdict }: EventOf<"request_settled">): ThreadState {
  const { review } = state;
  if (!review || review.approved) return state;
  if (verdict.decision === "approve")
    return { ...state, review: { ...review, approved: true, by: verdict.by } };
  if (verdict.decision !== "expire") return { ...state, review: undefined, draft: undefined };
  // Rewriting the draft would not help, so it is kept, and resuming the thread asks for another review.
  const error = {
    code: "review_expired",
    message: "Nobody reviewed the answer in time. Resume the thread to ask again.",
  };
  return { ...state, phase: "failed", pause: undefined, review: undefined, error };
}

/** Nothing that was running, asked or approved in the original carries over. */
export function fork(state: ThreadState, { from, closed }: EventOf<"thread_forked">): ThreadState {
  const calls = state.calls
    .filter(({ id }) => !closed.some(({ callId }) => callId === id))
    .map(
      ({ id, name, tool, args, edited }): Call => ({
        id,
        name,
        tool,
        args,
        edited,
        phase: "proposed",
        files: state.files?.length,
        attempts: 0,
      }),
    );
  const learning = state.learning && { through: from.seq, lessons: 0 };
  const resumed = state.phase === "paused" || state.phase === "failed" ? activate(state) : state;
  // Whoever forks a thread proposes its open calls again, and so counts as a contributor to them.
  const contributorsSeen = state.contributors?.length;
  const forked: ThreadState = {
    ...resumed,
    calls,
    contributorsSeen,
    learning,
    review: undefined,
    stalled: undefined,
    place: undefined,
    forkedFrom: from,
  };
  return withReplayDue({ ...forked, replay: state.replay && { version: state.replay.version } });
}
