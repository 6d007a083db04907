import {
  type Base,
  type Change,
  fold,
  HoldpointError,
  type RequestChange,
  type RequestEvent,
  type RequestState,
  reduce,
  reduceRequest,
  type ThreadChange,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { changesOf, newLetterId } from "@holdpoint/store/without-redis";

/** Replaces Redis with maps that hold each change and its consequences. Changes must not overlap. */
export class InMemoryRecords {
  readonly threads = new Map<string, { state: ThreadState; log: ThreadEvent[] }>();
  /** The requests, in the order in which they were opened. */
  readonly requests = new Map<string, RequestState>();
  private readonly onStored: (state: ThreadState, events: readonly ThreadEvent[]) => void;

  constructor(onStored: InMemoryRecords["onStored"]) {
    this.onStored = onStored;
  }

  thread(id: string): { state: ThreadState; log: ThreadEvent[] } {
    return this.threads.get(id) ?? missing("thread", id);
  }

  request(id: string): RequestState {
    return this.requests.get(id) ?? missing("request", id);
  }

  async apply(id: string, events: readonly ThreadEvent[]): Promise<void> {
    const before = this.thread(id).state;
    const { state, applied } = fold(reduce, before, events);
    if (applied.length > 0)
      await this.commit({ type: "thread", before: baseOf(before), after: state, events: applied });
  }

  /** Returns whether the event changed the request. */
  async applyToRequest(id: string, event: RequestEvent): Promise<boolean> {
    const before = this.request(id);
    const after = reduceRequest(before, event);
    if (after !== before)
      await this.commit({ type: "request", before: baseOf(before), after, events: [event] });
    return after !== before;
  }

  store(changes: readonly Change[]): void {
    for (const change of changes) {
      if (change.type === "request") this.requests.set(change.after.id, withOpeningStageDone(change.after));
      if (change.type !== "thread") continue;
      const log = this.threads.get(change.after.id)?.log ?? [];
      // The events go through JSON, so that a test sees only what Redis would have stored.
      const events: ThreadEvent[] = JSON.parse(JSON.stringify(change.events));
      log.push(...events);
      this.threads.set(change.after.id, { state: change.after, log });
      this.onStored(change.after, events);
    }
  }

  private async commit(first: ThreadChange | RequestChange): Promise<void> {
    this.store(
      await changesOf(first, {
        threads: (ids) => ids.map((id) => baseOf(this.thread(id).state)),
        request: (id) => baseOf(this.request(id)),
        threadsToCancel: (ids) => ids.map((id) => baseOf(this.thread(id).state)),
        children: (id) =>
          [...this.threads.values()].flatMap(({ state }) => (state.parent?.threadId === id ? state.id : [])),
        firstEvents: () => [],
        letterId: newLetterId,
      }),
    );
  }
}

/** Nothing is ever sent, so the opening stage of a request is over at once. */
function withOpeningStageDone(request: RequestState): RequestState {
  return reduceRequest(request, {
    type: "recipients_found",
    at: request.createdAt,
    stage: 0,
    recipients: [],
  });
}

/** Versions only serve to detect a race, and there is none here. */
function baseOf<State>(state: State): Base<State> {
  return { state, version: 1 };
}

function missing(what: string, id: string): never {
  throw new HoldpointError("not_found", `There is no ${what} ${id} in this run.`);
}
