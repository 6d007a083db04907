import { hasEnded } from "../api/choices.ts";
import { addContributors } from "./contributors.ts";
import type { ThreadEvent } from "./events.ts";
import { reducePlace, withPlaceInStep } from "./place.ts";
import { type CallEvent, reduceCall } from "./reduce-call.ts";
import { activate, cancel, fork, pause, resume, settlePause, settleReview } from "./reduce-phase.ts";
import { isStaleReplay, reduceReplay, withOverdueTimers, withReplayDue } from "./reduce-replay.ts";
import { addUsage, reduceStep } from "./reduce-step.ts";
import {
  contributorsOf,
  hasOpenCalls,
  inboxLength,
  initialState,
  isCancelled,
  isUnstartedStep,
  signalFor,
  type ThreadState,
} from "./state.ts";

/** Folds one event. For a duplicate or late event it returns the same state object, and the event is not stored. */
export function reduce(state: ThreadState, event: ThreadEvent): ThreadState {
  const current = withContributors(state, event);
  const applied = apply(current, event);
  if (applied === current) return state;
  const next = withOverdueTimers(withPlaceInStep(withFiles(applied, event)), event.at);
  const { learning } = next;
  if (!learning || !isLesson(event)) return { ...next, updatedAt: event.at };
  return { ...next, updatedAt: event.at, learning: { ...learning, lessons: learning.lessons + 1 } };
}

function withContributors(state: ThreadState, event: ThreadEvent): ThreadState {
  const known = contributorsOf(state);
  const added = addContributors(known, event).slice(known.length);
  return added.length === 0 ? state : { ...state, contributors: [...(state.contributors ?? []), ...added] };
}

function withFiles(state: ThreadState, event: ThreadEvent): ThreadState {
  if ((event.type !== "message_received" && event.type !== "call_succeeded") || !event.files) return state;
  const { files = [] } = state;
  return {
    ...state,
    files: [...files, ...event.files.filter(({ id }) => !files.some((known) => known.id === id))],
  };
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
      // The code would go on as if the steps that were undone still held.
      if (state.rollback) return state;
      // A draft that is under review was written without this message, so its review is dropped.
      const received = withReplayDue({ ...state, messages: state.messages + 1, review: undefined });
      if (!hasEnded(state.phase)) return received;
      return { ...activate(received), spent: { ...state.spent, steps: 0, repeats: 0, errors: 0 } };
    }
    case "signal_received": {
      if (state.phase === "completed" || isCancelled(state)) return state;
      const { name, data, at } = event;
      return { ...state, signals: [...(state.signals ?? []), { name, data, at }] };
    }
    case "thread_paused":
      return active ? pause(state, { reason: "asked", message: "Paused on request." }) : state;
    case "limit_reached":
      return active ? pause(state, { reason: event.limit, message: event.message }) : state;
    case "thread_resumed":
      return resume(state);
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
      if (!active || isStaleReplay(state, event.replayVersion)) return state;
      return { ...state, phase: "failed", error: event.error, stalled: undefined };
    case "thread_stalled":
      if (!active || state.stalled || isStaleReplay(state, event.replayVersion)) return state;
      return { ...state, stalled: event.reason };
    case "worker_found":
      return state.stalled ? { ...state, stalled: undefined } : state;
    case "place_changed":
      return reducePlace(state, event);
    case "worker_lost":
      return active ? { ...state, crashes: state.crashes + 1 } : state;

    case "step_decided":
    case "step_failed":
    case "step_limited":
    case "step_interrupted":
    case "history_summarised":
      return reduceStep(state, event);
    case "steps_checked":
      return reduceReplay(state, event);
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
  if (!call || !change || change === call) return state;
  const takesSignal =
    event.type === "signal_refused" || (event.type === "call_succeeded" && event.signalAt !== undefined);
  const signal = takesSignal ? signalFor(state, call) : undefined;
  if (takesSignal && !signal) return state;
  const left = signal && state.signals?.filter((kept) => kept !== signal);
  const current = left ? { ...state, signals: left.length > 0 ? left : undefined } : state;

  if (typeof change !== "string") {
    const changed = { ...current, calls: state.calls.map((open) => (open === call ? change : open)) };
    if (event.type !== "request_settled") return changed;
    // A deploy may have changed a workflow while the approval was pending, so its code has to confirm the step.
    return isUnstartedStep(change) ? withReplayDue({ ...changed, crashes: 0 }) : { ...changed, crashes: 0 };
  }
  const withUsage = addUsage(current, "usage" in event ? event.usage : undefined);
  // Each step counts as an error until one of its calls gives a result.
  const spent = change === "result" ? { ...withUsage.spent, errors: 0 } : withUsage.spent;
  return withReplayDue({
    ...withUsage,
    calls: state.calls.filter((open) => open !== call),
    spent,
    crashes: 0,
  });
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
