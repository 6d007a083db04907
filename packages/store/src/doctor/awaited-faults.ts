import {
  awaitedChildren,
  awaitedRequests,
  hasEnded,
  isRefusal,
  reduce,
  type ThreadEvent,
} from "@holdpoint/core";
import { loadRequest, skipBroken } from "../commit/load.ts";
import { type Writes, writeOf, writesFor } from "../commit/writes.ts";
import { childIndex, entryOf } from "../format/indexes.ts";
import type { Store } from "../store.ts";
import type { Fault } from "./fault.ts";
import { readThread, type SoundThread } from "./inspect.ts";

/** Whether a thread waits for a request or a child from which nothing will ever come. */
export async function awaitedFault(store: Store, thread: SoundThread): Promise<Fault | undefined> {
  const faults = await Promise.all([
    ...awaitedRequests(thread.state).map((id) => requestFault(store, thread, id)),
    ...awaitedChildren(thread.state).map((id) => childFault(store, thread, id)),
  ]);
  return faults.find((fault) => fault?.repair) ?? faults.find(Boolean);
}

async function requestFault(store: Store, thread: SoundThread, id: string): Promise<Fault | undefined> {
  const request = await loadRequest(store.records, id).catch((error: unknown) =>
    isRefusal(error, "not_found") ? ("missing" as const) : skipBroken(error),
  );
  if (request === "missing") {
    const opening = thread.log.findLast((event) => event.type === "request_opened" && event.requestId === id);
    // Its time starts now. Counted from the event, it could be approved by a timeout before anyone had seen it.
    const writes = opening && (() => completionOf(store, thread, { ...opening, at: Date.now() }));
    return {
      problem: `It waits for the request ${id}, which does not exist.`,
      repair: writes && { done: "The request has been opened.", writes },
    };
  }
  if (!request || request.state.status === "pending") return undefined;

  const { status, verdict, threadId } = request.state;
  const problem = `It waits for the request ${id}, which is ${status}.`;
  if (!verdict || threadId !== thread.state.id) return { problem: `${problem} Cancel the thread.` };
  const event = { type: "request_settled", at: Date.now(), requestId: id, verdict } as const;
  return {
    problem,
    repair: { done: "It has been told the answer.", writes: () => signal(store, thread, event) },
  };
}

async function childFault(store: Store, thread: SoundThread, id: string): Promise<Fault | undefined> {
  const child = await readThread(store, id);
  if (child === "missing") return missingChildFault(store, thread, id);
  if (child === "damaged" || !hasEnded(child.state.phase)) return undefined;
  // The parent is told by going through the child's ending once more.
  const beforeEnd = { state: { ...child.state, phase: "active" as const }, version: child.version };
  const writes = async (): Promise<Writes> =>
    await writesFor(store.records, { type: "thread", before: beforeEnd, after: child.state, events: [] });
  return {
    problem: `It waits for its child ${id}, which is ${child.state.phase}.`,
    repair: { done: "It has been told the result.", writes },
  };
}

async function missingChildFault(store: Store, thread: SoundThread, id: string): Promise<Fault> {
  const { redis, keys } = store;
  const problem = `It waits for its child ${id}, which does not exist.`;
  const start = thread.log.findLast((event) => event.type === "call_started" && event.child?.threadId === id);
  if (start?.type !== "call_started") return { problem };

  const siblings = keys.partitionOf(`thread:${id}`) + childIndex(thread.state.id);
  const hasExisted =
    (await redis.exists(keys.log(`thread:${id}`))) > 0 ||
    (await redis.zscore(siblings, entryOf(start.at, id))) !== null;
  if (!hasExisted)
    return {
      problem,
      repair: { done: "The child has been started.", writes: () => completionOf(store, thread, start) },
    };

  // A child that was lost may have run its tools already, so it is not started a second time.
  const { callId, attempt } = start;
  const message = "The thread that was doing this was lost. It may have done some or all of the work.";
  const event = { type: "call_failed", at: Date.now(), callId, attempt, message } as const;
  return {
    problem,
    repair: {
      done: "The child was lost, so its call has failed.",
      writes: () => signal(store, thread, event),
    },
  };
}

/** What should have been committed with an event that the thread has stored. The thread is written as it is. */
async function completionOf(store: Store, thread: SoundThread, event: ThreadEvent): Promise<Writes> {
  const [, ...others] = await writesFor(store.records, {
    type: "thread",
    before: thread,
    after: thread.state,
    events: [event],
  });
  return [writeOf({ type: "thread", before: thread, after: thread.state, events: [] }), ...others];
}

/** Applies an event to the thread as it was read, with all that follows from it. */
export async function signal(store: Store, thread: SoundThread, event: ThreadEvent): Promise<Writes> {
  const after = reduce(thread.state, event);
  const events = after === thread.state ? [] : [event];
  return writesFor(store.records, { type: "thread", before: thread, after, events });
}
