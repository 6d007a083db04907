import { type Ask, cut, limits, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import { newRequestId } from "@holdpoint/store/without-redis";

export interface ThreadOutcome {
  events?: ThreadEvent[];
  /** The effect could not go ahead, and is to be run again then. */
  waitUntil?: number;
}

export function requestOpened(
  state: ThreadState,
  about: { callId: string } | { review?: true },
  ask: Ask,
): ThreadEvent {
  return { type: "request_opened", at: Date.now(), requestId: newRequestId(state.id), ...about, ask };
}

/** Stops the thread until someone has mended the cause and resumes it. */
export function threadFailed(code: string, message: string): ThreadEvent {
  return {
    type: "thread_failed",
    at: Date.now(),
    error: { code, message: cut(message, limits.errorLength) },
  };
}
