import {
  fold,
  HoldpointError,
  type RequestEvent,
  type RequestState,
  reduce,
  reduceRequest,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { type Base, type Change, Changes } from "@holdpoint/store/without-redis";

/** Stands where Redis would: it keeps what `Changes` works out, in maps. Changes must not overlap. */
export class Ledger {
  readonly threads = new Map<string, { state: ThreadState; log: ThreadEvent[] }>();
  /** In the order in which they were opened. */
  readonly requests = new Map<string, RequestState>();
  private readonly onStored: (state: ThreadState, events: readonly ThreadEvent[]) => void;

  constructor(onStored: Ledger["onStored"]) {
    this.onStored = onStored;
  }

  thread(id: string): { state: ThreadState; log: ThreadEvent[] } {
    return this.threads.get(id) ?? missing("thread", id);
  }

  request(id: string): RequestState {
    return this.requests.get(id) ?? missing("request", id);
  }

  async signal(id: string, events: readonly ThreadEvent[]): Promise<void> {
    const before = this.thread(id).state;
    const { state, applied } = fold(reduce, before, events);
    if (applied.length > 0) this.store((await this.changes().thread(baseOf(before), state, applied)).list);
  }

  /** Whether the event changed anything. */
  async signalRequest(id: string, event: RequestEvent): Promise<boolean> {
    const before = this.request(id);
    const after = reduceRequest(before, event);
    if (after !== before) this.store((await this.changes().request(baseOf(before), after, [event])).list);
    return after !== before;
  }

  store(changes: readonly Change[]): void {
    for (const change of changes) {
      if (change.type === "request") this.requests.set(change.after.id, told(change.after));
      if (change.type !== "thread") continue;
      const log = this.threads.get(change.after.id)?.log ?? [];
      // As JSON, so that a test sees no more than Redis would have kept.
      const events: ThreadEvent[] = JSON.parse(JSON.stringify(change.events));
      log.push(...events);
      this.threads.set(change.after.id, { state: change.after, log });
      this.onStored(change.after, events);
    }
  }

  private changes(): Changes {
    return new Changes({
      thread: async (id) => baseOf(this.thread(id).state),
      request: async (id) => baseOf(this.request(id)),
      children: async (id) =>
        [...this.threads.values()].flatMap(({ state }) => (state.parent?.threadId === id ? state.id : [])),
    });
  }
}

/** Nothing is ever sent, so the opening stage of a request is over at once. */
function told(request: RequestState): RequestState {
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
