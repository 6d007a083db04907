import { hasEnded } from "../api/choices.ts";
import { addContributors } from "./contributors.ts";
import type { ThreadEvent } from "./events.ts";
import { type CallEvent, reduceCall } from "./reduce-call.ts";
import { activate, cancel, fork, pause, settlePause, settleReview } from "./reduce-phase.ts";
import { addUsage, reduceStep, reduceStepsChecked } from "./reduce-step.ts";
import {
  contributorsOf,
  hasOpenCalls,
  inboxLength,
  initialState,
  isWithdrawable,
  type ThreadState,
} from "./state.ts";

/** Folds one event. For a duplicate or late event it returns the same state object, and the event is not stored. */
export function reduce(state: ThreadState, event: ThreadEvent): ThreadState {
  const current = withContributors(state, event);
  const next = apply(current, event);
  if (next === current) return state;
  const { learning } = next;
  if (!learning || !isLesson(event)) return { ...next, updatedAt: event.at };
  return { ...next, updatedAt: event.at, learning: { ...learning, lessons: learning.lessons + 1 } };
}

function withContributors(state: ThreadState, event: ThreadEvent): ThreadState {
  const known = contributorsOf(state);
  const added = addContributors(known, event).slice(known.length);
  return added.length === 0 ? state : { ...state, contributors: [...(state.contributors ?? []), ...added] };
}

/** Whether an agent's memory may learn something from this event. */
export function isLesson({ type }: ThreadEvent): boolean {
  return ["call_succeeded", "call_failed", "request_settled", "feedback_given"].includes(type);
}

export function replay(log: readonly ThreadEvent[]): ThreadState {
  const [first] = log;
  if (first?.type !== "thread_started") throw new Error("A log must begin with thread_started.");
  return log.reduce(reduce, initialState(first));
}

function apply(state: ThreadState, event: ThreadEvent): ThreadState {
  if (isAboutOldDraft(state, event)) return state;
  const active = state.phase === "active";

  switch (event.type) {
    case "thread_started":
      return state;
    case "thread_forked":
      return fork(state, event);
    case "feedback_given":
      return { ...state };
    case "message_received": {
      // A draft that is under review was written without this message, so its review is dropped.
      const received = { ...state, messages: state.messages + 1, review: undefined };
      if (!hasEnded(state.phase)) return received;
      return { ...activate(received), spent: { ...state.spent, steps: 0, repeats: 0, errors: 0 } };
    }
    case "thread_paused":
      return active ? pause(state, { reason: "asked", message: "Paused on request." }) : state;
    case "limit_reached":
      return active ? pause(state, { reason: event.limit, message: event.message }) : state;
    case "thread_resumed":
      return state.phase === "paused" || state.phase === "failed" ? activate(state) : state;
    case "thread_cancelled":
      return state.phase === "completed" || state.phase === "cancelled" ? state : cancel(state);
    case "thread_completed":
      if (!active || state.draft === undefined || inboxLength(state) > 0 || state.review?.approved === false)
        return state;
      return { ...state, phase: "completed", output: event.output, draft: undefined, review: undefined };
    case "output_refused":
      if (state.draft === undefined) return state;
      return { ...state, draft: undefined, review: undefined, repairs: (state.repairs ?? 0) + 1 };
    case "thread_failed":
      return active ? { ...state, phase: "failed", error: event.error } : state;
    case "worker_lost":
      return active ? { ...state, crashes: state.crashes + 1 } : state;

    case "step_decided":
    case "step_failed":
    case "step_limited":
    case "step_interrupted":
    case "history_summarised":
      return reduceStep(state, event);
    case "steps_checked":
      return reduceStepsChecked(state, event);
    case "memories_recalled":
      if (!active || hasOpenCalls(state) || event.messagesSeen <= (state.recalled ?? 0)) return state;
      return { ...state, recalled: event.messagesSeen };
    case "memories_stored":
      if (!state.learning || event.through <= state.learning.through) return state;
      return {
        ...state,
        learning: { through: event.through, lessons: Math.max(0, state.learning.lessons - event.lessons) },
      };

    case "request_opened":
      if (event.callId !== undefined) return active ? applyToCall(state, event) : state;
      if (event.review) {
        if (
          !active ||
          state.draft === undefined ||
          state.review?.approved === false ||
          inboxLength(state) > 0
        )
          return state;
        const { message: shown, rule } = event.ask;
        return { ...state, review: { requestId: event.requestId, approved: false, shown, rule, by: [] } };
      }
      if (!state.pause || state.pause.reason === "asked" || state.pause.requestId) return state;
      return { ...state, pause: { ...state.pause, requestId: event.requestId }, pauseRule: event.ask.rule };
    case "request_settled":
      if (state.review?.requestId === event.requestId) return settleReview(state, event);
      return state.pause?.requestId === event.requestId
        ? settlePause(state, event)
        : applyToCall(state, event);
    case "call_started":
      return active ? applyToCall(state, event) : state;
    default:
      return applyToCall(state, event);
  }
}

function isAboutOldDraft(state: ThreadState, event: ThreadEvent): boolean {
  if (!("draftStep" in event) || event.draftStep === undefined) return false;
  return event.draftStep !== state.steps || inboxLength(state) > 0;
}

function applyToCall(state: ThreadState, event: CallEvent): ThreadState {
  const call = state.calls.find((open) =>
    event.type === "request_settled" ? open.request?.id === event.requestId : open.id === event.callId,
  );
  const change = call && reduceCall(call, event);
  if (!change || change === call) return state;
  if (typeof change !== "string") {
    const calls = state.calls.map((open) => (open === call ? change : open));
    if (event.type !== "request_settled") return { ...state, calls };
    return { ...state, calls, crashes: 0, stepsChecked: isWithdrawable(change) ? 0 : state.stepsChecked };
  }
  const withUsage = addUsage(state, "usage" in event ? event.usage : undefined);
  // Each step counts as an error until one of its calls gives a result.
  const spent = change === "result" ? { ...withUsage.spent, errors: 0 } : withUsage.spent;
  return { ...withUsage, calls: state.calls.filter((open) => open !== call), spent, crashes: 0 };
}

/** Folds events, and also returns those that changed the state. Only those are stored. */
export function fold<State, Event>(
  reducer: (state: State, event: Event) => State,
  from: State,
  events: readonly Event[],
): { state: State; applied: Event[] } {
  let state = from;
  const applied = events.filter((event) => {
    const before = state;
    state = reducer(state, event);
    return state !== before;
  });
  return { state, applied };
}
