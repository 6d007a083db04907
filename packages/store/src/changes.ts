import {
  awaitedChildren,
  awaitedRequests,
  type EventOf,
  HoldpointError,
  hasEnded,
  hasOpenCalls,
  initialState,
  isRefusal,
  type LetterContent,
  type LetterState,
  openRequest,
  type RequestEvent,
  type RequestState,
  type Route,
  reduce,
  reduceRequest,
  type ThreadEvent,
  type ThreadState,
  viewOfRequest,
  viewOfThread,
} from "@holdpoint/core";
import { lineageOf, newLetterId, type RecordName } from "./keys.ts";

/** A state as it was read, and its version. Version 0 is a record that does not exist yet. */
export interface Base<State> {
  state: State;
  version: number;
}

export interface Reader {
  thread(id: string): Promise<Base<ThreadState>>;
  request(id: string): Promise<Base<RequestState>>;
  /** The ids of every child that a thread has had. */
  children(id: string): Promise<string[]>;
  /** What is known about a new request at once, and can share the commit that opens it. */
  opening?(request: RequestState): Promise<RequestEvent[]>;
}

export type Change =
  | { type: "thread"; before: Base<ThreadState>; after: ThreadState; events: readonly ThreadEvent[] }
  | { type: "request"; before: Base<RequestState>; after: RequestState; events: readonly RequestEvent[] }
  | { type: "letter"; before: Base<LetterState>; after: LetterState };

/**
 * A change of one record, and all that it entails for others. They are committed together, which is why
 * nothing can get lost between an answer and its thread, or between a child and its parent.
 */
export class Changes {
  readonly list: Change[] = [];
  private readonly reader: Reader;

  constructor(reader: Reader) {
    this.reader = reader;
  }

  async thread(before: Base<ThreadState>, after: ThreadState, events: readonly ThreadEvent[]): Promise<this> {
    this.list.push({ type: "thread", before, after, events });
    const at = after.updatedAt;
    const requests = new Set(awaitedRequests(before.state));
    const children = new Set(awaitedChildren(before.state));

    for (const event of events) {
      if (event.type === "request_opened") await this.openFor(after, event);
      if (event.type === "call_started" && event.child) this.startChild(after, event, event.child);
    }
    for (const id of awaitedRequests(after)) requests.delete(id);
    for (const id of awaitedChildren(after)) children.delete(id);
    for (const id of requests) await this.withdraw(id, at);
    for (const id of children) await this.signal(id, { type: "thread_cancelled", at }).catch(skipDead);

    if (after.phase === "cancelled" && before.state.phase !== "cancelled")
      await this.cancelBelow(after.id, at);
    if (hasEnded(before.state.phase) && !hasEnded(after.phase)) {
      for (const ancestor of await this.liveAncestorsOf(after.id)) this.expectUnchanged(ancestor);
    }

    if (hasEnded(after.phase) && after.phase !== before.state.phase) {
      for (const route of after.replyTo ?? []) {
        this.post(
          `thread:${after.id}`,
          route,
          { type: "thread_ended", thread: viewOfThread(after, false) },
          at,
        );
      }
      if (after.parent) await this.signal(after.parent.threadId, resultOf(after, after.parent.callId));
    }
    return this;
  }

  async request(
    before: Base<RequestState>,
    after: RequestState,
    events: readonly RequestEvent[],
  ): Promise<this> {
    this.list.push({ type: "request", before, after, events });
    const { id, threadId, verdict, settledAt: at, outside } = after;
    if (threadId !== undefined && events.some(({ type }) => type === "answer_received"))
      await this.liveAncestorsOf(threadId);
    if (before.state.status !== "pending" || at === undefined) return this;
    for (const route of after.replyTo ?? []) {
      this.post(
        `request:${id}`,
        route,
        { type: "request_settled", request: viewOfRequest(after), outside },
        at,
      );
    }
    if (verdict && threadId !== undefined)
      await this.signal(threadId, { type: "request_settled", at, requestId: id, verdict });
    return this;
  }

  private async openFor(
    thread: ThreadState,
    { at, requestId, callId, ask }: EventOf<"request_opened">,
  ): Promise<void> {
    const state = openRequest(
      { id: requestId, createdAt: at, threadId: thread.id, callId, agent: thread.agent },
      ask,
    );
    // A late result can make a doubt needless in the very commit that raises it.
    const events: RequestEvent[] = awaitedRequests(thread).includes(requestId)
      ? ((await this.reader.opening?.(state)) ?? [])
      : [{ type: "request_withdrawn", at }];
    await this.request({ state, version: 0 }, events.reduce(reduceRequest, state), events);
  }

  private startChild(
    { id, metadata, priority, requester, contributors, contributorsSeen, trace }: ThreadState,
    { at, callId }: EventOf<"call_started">,
    { threadId, agent, input, budget }: NonNullable<EventOf<"call_started">["child"]>,
  ): void {
    const parent = { threadId: id, callId, budget };
    this.list.push(
      startOf({
        type: "thread_started",
        at,
        threadId,
        agent,
        input,
        metadata,
        priority,
        requester,
        contributors: contributorsSeen ? contributors?.slice(0, contributorsSeen) : undefined,
        parent,
        trace,
      }),
    );
  }

  /**
   * Cancels the descendants that their parents no longer wait for. A child that has failed may still have open calls,
   * and one that has ended may have been resumed or sent a message since.
   */
  private async cancelBelow(id: string, at: number): Promise<void> {
    const ids = (await this.reader.children(id)).filter((child) => !this.has("thread", child));
    const children = await Promise.all(ids.map((child) => this.reader.thread(child).catch(skipDead)));
    for (const [index, childId] of ids.entries()) {
      const child = children[index];
      if (child && isUnfinished(child.state)) {
        await this.signal(childId, { type: "thread_cancelled", at });
      } else {
        if (child) this.expectUnchanged(child);
        await this.cancelBelow(childId, at);
      }
    }
  }

  /** Throws if one of them is cancelled, because nothing below a cancelled thread may go on. */
  private async liveAncestorsOf(id: string): Promise<Base<ThreadState>[]> {
    const ancestors = await Promise.all(
      lineageOf(id)
        .slice(0, -1)
        .map((above) => this.reader.thread(above)),
    );
    const cancelled = ancestors.find(({ state }) => state.phase === "cancelled")?.state.id;
    if (cancelled === undefined) return ancestors;
    throw new HoldpointError(
      "conflict",
      `This is part of thread ${cancelled}, which is cancelled. Send that thread a message to continue it.`,
    );
  }

  /** Makes the commit conflict if this thread changes first. That keeps a cancel and a resume below it from crossing. */
  private expectUnchanged(before: Base<ThreadState>): void {
    this.list.push({ type: "thread", before, after: before.state, events: [] });
  }

  private async withdraw(id: string, at: number): Promise<void> {
    const before = this.has("request", id) ? undefined : await this.reader.request(id).catch(skipBroken);
    const event = { type: "request_withdrawn", at } as const;
    if (before?.state.status === "pending")
      await this.request(before, reduceRequest(before.state, event), [event]);
  }

  /** Nothing flows back to a record that the change came from. */
  private async signal(id: string, event: ThreadEvent): Promise<void> {
    if (this.has("thread", id)) return;
    const before = await this.reader.thread(id);
    const after = reduce(before.state, event);
    if (after !== before.state) await this.thread(before, after, [event]);
  }

  private post(beside: RecordName, route: Route, content: LetterContent, createdAt: number): void {
    const state = { id: newLetterId(beside), createdAt, route, content, attempts: 0 };
    this.list.push({ type: "letter", before: { state, version: 0 }, after: state });
  }

  private has(type: Change["type"], id: string): boolean {
    return this.list.some((change) => change.type === type && change.after.id === id);
  }
}

export function startOf(event: EventOf<"thread_started">): Extract<Change, { type: "thread" }> {
  const state = initialState(event);
  return { type: "thread", before: { state, version: 0 }, after: state, events: [event] };
}

/** A thread that has failed in the middle of something can still be approved or resumed. */
export function isUnfinished(state: ThreadState): boolean {
  return (
    !hasEnded(state.phase) ||
    (state.phase === "failed" && (hasOpenCalls(state) || state.review !== undefined))
  );
}

function resultOf(
  { agent, phase, output = null, error, usage, contributors, updatedAt }: ThreadState,
  callId: string,
): ThreadEvent {
  const about = { at: updatedAt, callId, attempt: 1, usage, contributors: contributors?.slice() };
  if (phase === "completed") return { type: "call_succeeded", ...about, result: output };
  return {
    type: "call_failed",
    ...about,
    message: error ? `${agent} failed: ${error.message}` : `${agent} was cancelled.`,
  };
}

/** A record that this code cannot read must not keep another from being changed or listed. */
export function skipBroken(error: unknown): undefined {
  return isRefusal(error, "newer_format") ? undefined : skipDead(error);
}

/** A child in a newer format is not dead: a newer worker would run on with it, so its cancel cannot be left out. */
function skipDead(error: unknown): undefined {
  if (isRefusal(error, "not_found") || isRefusal(error, "unreadable")) return undefined;
  throw error;
}
