import { hasEnded } from "../api/choices.ts";
import { viewOfRequest, viewOfThread } from "../api/views.ts";
import { HoldpointError } from "../errors.ts";
import type { LetterContent } from "../letter.ts";
import { type RequestEvent, reduceRequest } from "../request/reduce.ts";
import { openRequest } from "../request/state.ts";
import type { Route } from "../request/terms.ts";
import type { EventOf, ThreadEvent } from "../thread/events.ts";
import { lineageOf } from "../thread/ids.ts";
import { reduce } from "../thread/reduce.ts";
import {
  awaitedChildren,
  awaitedRequests,
  filesOfCall,
  isCancelled,
  type ThreadState,
} from "../thread/state.ts";
import type { Base, Change, RequestChange, ThreadChange } from "./change.ts";
import { ChangeList } from "./change-list.ts";
import { childResult, childStart, isUnfinished } from "./children.ts";
import { type Loaded, lookUp, type WithLookups } from "./lookups.ts";

/**
 * Returns the given change, followed by every change that it causes in other records. They are committed together, so
 * nothing can get lost between an answer and its thread, or between a child and its parent.
 */
export function* withConsequences(first: ThreadChange | RequestChange): WithLookups<Change[]> {
  const changes = new ChangeList();
  yield* first.type === "thread" ? changeThread(changes, first) : changeRequest(changes, first);
  return changes.all;
}

function* changeThread(changes: ChangeList, change: ThreadChange): WithLookups<void> {
  const {
    before: { state: before },
    after,
    events,
  } = change;
  const at = after.updatedAt;
  changes.push(change);
  for (const event of events) {
    if (event.type === "request_opened") yield* openFor(changes, after, event);
    if (event.type !== "call_started" || !event.child) continue;
    if (event.child.resumed) yield* resumeChild(changes, event.child.threadId, at);
    else changes.push(childStart(after, event, event.child));
  }
  for (const id of noLongerAwaited(awaitedRequests, before, after)) yield* withdraw(changes, id, at);
  yield* cancelAll(changes, noLongerAwaited(awaitedChildren, before, after), at);
  if (isCancelled(after) && !isCancelled(before)) yield* cancelDescendants(changes, after.id, at);
  if (after.phase === before.phase) return;

  if (!hasEnded(after.phase)) {
    // Undo steps run below a cancelled thread too.
    const ancestors = hasEnded(before.phase) && !after.rollback ? yield* liveAncestorsOf(after.id) : [];
    changes.push(...ancestors.filter(({ state }) => !changes.has("thread", state.id)).map(unchanged));
    return;
  }
  for (const route of after.replyTo ?? []) {
    changes.push(
      yield* newLetter(change, route, { type: "thread_ended", thread: viewOfThread(after, false) }, at),
    );
  }
  if (after.parent) yield* tell(changes, after.parent.threadId, childResult(after, after.parent.callId));
}

function* changeRequest(changes: ChangeList, change: RequestChange): WithLookups<void> {
  const { id, threadId, verdict, settledAt: at, outside, replyTo = [] } = change.after;
  changes.push(change);
  if (threadId !== undefined && change.events.some(({ type }) => type === "answer_received"))
    yield* requireAnswerable(threadId);
  if (change.before.state.status !== "pending" || at === undefined) return;
  for (const route of replyTo) {
    changes.push(
      yield* newLetter(
        change,
        route,
        { type: "request_settled", request: viewOfRequest(change.after), outside },
        at,
      ),
    );
  }
  if (verdict && threadId !== undefined)
    yield* tell(changes, threadId, { type: "request_settled", at, requestId: id, verdict });
}

/** Below a cancelled thread, only a request about an undo step can be answered. */
function* requireAnswerable(threadId: string): WithLookups<void> {
  if (lineageOf(threadId).length === 1) return;
  const [thread] = yield* lookUp("threads", [threadId]);
  if (thread instanceof Error || !thread?.state.rollback) yield* liveAncestorsOf(threadId);
}

/** A parent takes a step again whose child had failed. Resuming that child repeats none of its finished steps. */
function* resumeChild(changes: ChangeList, id: string, at: number): WithLookups<void> {
  for (const child of (yield* lookUp("threads", [id])).map(required)) {
    if (child.state.phase === "failed") yield* apply(changes, child, { type: "thread_resumed", at });
    else if (!hasEnded(child.state.phase)) changes.push(unchanged(child));
    // Someone else resumed it, and it ended after the parent had looked. The parent's next try takes its result.
    else throw new HoldpointError("conflict", `Thread ${id} ended while its parent was resuming it.`);
  }
}

function* openFor(
  changes: ChangeList,
  thread: ThreadState,
  { at, requestId, callId, ask }: EventOf<"request_opened">,
): WithLookups<void> {
  const call = thread.calls.find(({ id }) => id === callId);
  const files = call ? filesOfCall(thread, call) : thread.files;
  const state = openRequest(
    {
      id: requestId,
      tenant: thread.tenant,
      createdAt: at,
      threadId: thread.id,
      callId,
      agent: thread.agent,
      files: files?.length ? files : undefined,
    },
    ask,
  );
  // A late result can resolve a doubt in the same commit that opens it. The request is then withdrawn at once.
  const events: RequestEvent[] = awaitedRequests(thread).includes(requestId)
    ? yield* lookUp("firstEvents", state)
    : [{ type: "request_withdrawn", at }];
  yield* changeRequest(changes, {
    type: "request",
    before: { state, version: 0 },
    after: events.reduce(reduceRequest, state),
    events,
  });
}

/** A request that cannot be read is skipped, so that it cannot block changes to its thread. */
function* withdraw(changes: ChangeList, id: string, at: number): WithLookups<void> {
  if (changes.has("request", id)) return;
  const before = yield* lookUp("request", id);
  if (before instanceof Error || before.state.status !== "pending") return;
  const event = { type: "request_withdrawn", at } as const;
  yield* changeRequest(changes, {
    type: "request",
    before,
    after: reduceRequest(before.state, event),
    events: [event],
  });
}

/**
 * Applies an event to a thread, unless it is already in `changes`. That keeps a change from looping back to its origin.
 */
function* tell(changes: ChangeList, id: string, event: ThreadEvent): WithLookups<void> {
  if (changes.has("thread", id)) return;
  for (const thread of yield* lookUp("threads", [id])) yield* apply(changes, required(thread), event);
}

function* apply(changes: ChangeList, before: Base<ThreadState>, event: ThreadEvent): WithLookups<void> {
  const after = reduce(before.state, event);
  if (after !== before.state)
    yield* changeThread(changes, { type: "thread", before, after, events: [event] });
}

function* cancelAll(changes: ChangeList, ids: string[], at: number): WithLookups<void> {
  for (const [, child] of yield* childrenToCancel(changes, ids))
    if (child) yield* apply(changes, child, { type: "thread_cancelled", at });
}

/**
 * Cancels the descendants that their parents no longer wait for. A child that has failed may still have open calls,
 * and one that has ended may have been resumed or sent a message since.
 */
function* cancelDescendants(changes: ChangeList, id: string, at: number): WithLookups<void> {
  for (const [childId, child] of yield* childrenToCancel(changes, yield* lookUp("children", id))) {
    if (child && isUnfinished(child.state)) {
      yield* apply(changes, child, { type: "thread_cancelled", at });
    } else {
      if (child) changes.push(unchanged(child));
      yield* cancelDescendants(changes, childId, at);
    }
  }
}

/**
 * A child that is missing or damaged is returned without a record. A child in a newer format makes this throw, because
 * it would keep running after the cancel.
 */
function* childrenToCancel(
  changes: ChangeList,
  all: string[],
): WithLookups<[id: string, child: Base<ThreadState> | undefined][]> {
  const ids = all.filter((id) => !changes.has("thread", id));
  const children = ids.length === 0 ? [] : yield* lookUp("threadsToCancel", ids);
  return children.map((child, index) => {
    const isLost = child instanceof Error && child.code !== "newer_format";
    return [ids[index] ?? "", isLost ? undefined : required(child)];
  });
}

/** Throws if any ancestor is cancelled, because no descendant of a cancelled thread may continue. */
function* liveAncestorsOf(id: string): WithLookups<Base<ThreadState>[]> {
  const ids = lineageOf(id).slice(0, -1);
  const ancestors = ids.length === 0 ? [] : (yield* lookUp("threads", ids)).map(required);
  const cancelled = ancestors.find(({ state }) => isCancelled(state))?.state.id;
  if (cancelled === undefined) return ancestors;
  throw new HoldpointError(
    "conflict",
    `This is part of thread ${cancelled}, which is cancelled. Send that thread a message to continue it.`,
  );
}

/**
 * An empty change, which makes the commit conflict if this thread changes first. This prevents a race between
 * cancelling a thread and resuming one of its descendants.
 */
function unchanged(before: Base<ThreadState>): ThreadChange {
  return { type: "thread", before, after: before.state, events: [] };
}

function* newLetter(
  { type, after: { id: senderId, tenant } }: ThreadChange | RequestChange,
  route: Route,
  content: LetterContent,
  createdAt: number,
): WithLookups<Change> {
  const id = yield* lookUp("letterId", `${type}:${senderId}`);
  const state = { id, tenant, createdAt, route, content, attempts: 0 };
  return { type: "letter", before: { state, version: 0 }, after: state };
}

function noLongerAwaited(
  awaited: (state: ThreadState) => string[],
  before: ThreadState,
  after: ThreadState,
): string[] {
  const still = awaited(after);
  return awaited(before).filter((id) => !still.includes(id));
}

function required<State>(loaded: Loaded<State>): Base<State> {
  if (loaded instanceof Error) throw loaded;
  return loaded;
}
