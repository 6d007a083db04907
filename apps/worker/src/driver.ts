export interface PendingEffect {
  id: string;
  notBefore?: number;
}

export interface Outcome<Event> {
  events?: Event[];
  /** Set if the effect could not go ahead. It is run again at this time. */
  waitUntil?: number;
}

/** What an activation needs to know about one kind of record. */
export interface Driver<State, Event, Effect extends PendingEffect> {
  reduce(state: State, event: Event): State;
  effectsOf(state: State): Effect[];
  /**
   * - `check`: changes nothing outside, so it may run ahead of the commit that calls for it.
   * - `started`: recorded as started, so it runs even while the worker winds down.
   * - `plain`: runs once the state that calls for it is stored.
   */
  kindOf(effect: Effect): "check" | "started" | "plain";
  /**
   * Whether a `plain` effect may start early, like a check, although the `unstored` events are not yet committed. If
   * this returns true the effect runs immediately, so this is also the place to pass those events to it.
   */
  startsBeforeCommit?(effect: Effect, stored: State, unstored: Event[]): boolean;
  /** Must settle promptly once `signal` is aborted. */
  run(effect: Effect, state: State, signal: AbortSignal): Promise<Outcome<Event>>;
  /** Called with each event once it is stored, whoever wrote it. */
  onStored?(events: Event[]): void;
  /** Whether this event, which someone else has committed, makes every effect in flight pointless. */
  abortsEffects?(event: Event): boolean;
  /** Whether this outcome is worth storing even though its effect was aborted. */
  outlivesAbort?(event: Event): boolean;
  /** Receives the outcomes that effects yield after the worker has lost the record. */
  deliverLate?(events: Event[]): Promise<void>;
}
