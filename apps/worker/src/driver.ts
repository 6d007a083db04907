export interface PendingEffect {
  id: string;
  notBefore?: number;
}

export interface Outcome<Event> {
  events?: Event[];
  /** The effect could not go ahead, and is to be run again then. */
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
   * Whether a `plain` effect may start like a check, although `unstored` has not yet been added to `stored`.
   * After a yes it is run at once, so this is also where to show it those events.
   */
  startsBeforeCommit?(effect: Effect, stored: State, unstored: Event[]): boolean;
  /** Must settle promptly once `signal` is aborted. */
  run(effect: Effect, state: State, signal: AbortSignal): Promise<Outcome<Event>>;
  /** Told of each event once it is stored, whoever wrote it. */
  onStored?(events: Event[]): void;
  /** Whether this event from outside makes everything in flight pointless. */
  abortsEffects?(event: Event): boolean;
  /** Whether this outcome is worth storing even though its effect was aborted. */
  outlivesAbort?(event: Event): boolean;
  /** Takes the outcomes of a worker that no longer owns the record. */
  deliverLate?(events: Event[]): Promise<void>;
}
