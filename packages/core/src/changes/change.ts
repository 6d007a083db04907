import type { LetterState } from "../letter.ts";
import type { RequestEvent } from "../request/reduce.ts";
import type { RequestState } from "../request/state.ts";
import type { EventOf, ThreadEvent } from "../thread/events.ts";
import { initialState, type ThreadState } from "../thread/state.ts";

/** A state as it was read, and its version. Version 0 is a record that does not exist yet. */
export interface Base<State> {
  state: State;
  version: number;
}

export type ThreadChange = {
  type: "thread";
  before: Base<ThreadState>;
  after: ThreadState;
  events: readonly ThreadEvent[];
};
export type RequestChange = {
  type: "request";
  before: Base<RequestState>;
  after: RequestState;
  events: readonly RequestEvent[];
};

/** The part of a commit that concerns one record. */
export type Change =
  ThreadChange | RequestChange | { type: "letter"; before: Base<LetterState>; after: LetterState };

export function startOf(event: EventOf<"thread_started">): ThreadChange {
  const state = initialState(event);
  return { type: "thread", before: { state, version: 0 }, after: state, events: [event] };
}
