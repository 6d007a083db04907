import { limits, type RequestState, type ThreadEvent } from "@holdpoint/core";
import { type Store, skipBroken } from "@holdpoint/store";

/** The requests of a thread and of its descendants, as one stream last saw them. */
export class FamilyRequests {
  readonly known = new Map<string, RequestState>();
  private readonly store: Store;
  private readonly threadId: string;

  constructor(store: Store, threadId: string) {
    this.store = store;
    this.threadId = threadId;
  }

  get pending(): RequestState[] {
    return [...this.known.values()].filter(({ status }) => status === "pending");
  }

  /** Reads the latest of the requests, whatever their status. */
  async readAll(): Promise<void> {
    const { data } = await this.store.lists.requests({
      threadId: this.threadId,
      limit: limits.pageSize,
      order: "newest",
    });
    for (const request of data.reverse()) this.known.set(request.id, request);
  }

  /** Reads those that are pending or were so, and any that `alsoIds` names. Returns what is new since the last time. */
  async refresh(
    alsoIds: readonly string[] = [],
  ): Promise<{ opened: RequestState[]; settled: RequestState[] }> {
    const { store, threadId } = this;
    const query = { threadId, status: "pending", limit: limits.pageSize, order: "oldest" } as const;
    const { data: pending } = await store.lists.requests(query);
    const others = new Set([
      ...this.pending.map(({ id }) => id),
      ...alsoIds.filter((id) => !this.known.has(id)),
    ]);
    for (const { id } of pending) others.delete(id);
    const read = await Promise.all([...others].map((id) => store.requests.get(id).catch(skipBroken)));
    const gone = read.filter((request) => request !== undefined);
    const opened = pending.filter(({ id }) => !this.known.has(id));
    for (const id of others) this.known.delete(id);
    for (const request of [...gone, ...pending]) this.known.set(request.id, request);
    return { opened, settled: gone.filter(({ status }) => status !== "pending") };
  }
}

/** The event that opened a request, as its own thread's log has it. */
export function openingOf(request: RequestState): ThreadEvent {
  const {
    id: requestId,
    createdAt: at,
    callId,
    kind,
    subject,
    message,
    call,
    schema,
    rule,
    originalArgs,
  } = request;
  // Whoever answers from this event names no revision, and so must be shown the arguments as they first were.
  const shown = call && originalArgs !== undefined ? { tool: call.tool, args: originalArgs } : call;
  return {
    type: "request_opened",
    at,
    requestId,
    callId,
    ask: { kind, subject, message, call: shown, schema, rule },
  };
}

/** A request that was withdrawn has no such event. */
export function settlingOf({ id: requestId, settledAt: at, verdict }: RequestState): ThreadEvent | undefined {
  return verdict && at !== undefined ? { type: "request_settled", at, requestId, verdict } : undefined;
}
