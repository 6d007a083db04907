import { type Ask, cut, type EventOf, limits, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import { clock, newRequestId } from "@holdpoint/store/without-redis";
import { stackOf } from "./thrown.ts";

export interface ThreadOutcome {
  events?: ThreadEvent[];
  /** Set if the effect could not go ahead. It is run again at this time. */
  waitUntil?: number;
}

export function requestOpened(
  state: ThreadState,
  about: { callId: string; checksAnswer?: boolean } | { review?: true },
  ask: Ask,
): ThreadEvent {
  return { type: "request_opened", at: clock.now(), requestId: newRequestId(state.id), ...about, ask };
}

/** Returns the event that stops a thread until someone has fixed the cause and resumed it. */
export function threadFailed(code: string, message: string, thrown?: unknown): EventOf<"thread_failed"> {
  return {
    type: "thread_failed",
    at: clock.now(),
    error: { code, message: cut(message, limits.errorLength) },
    stack: stackOf(thrown),
  };
}
