import {
  awaitedChildren,
  awaitedRequests,
  hasEnded,
  isRefusal,
  reduce,
  type ThreadEvent,
} from "@holdpoint/core";
import { clock } from "../clock.ts";
import { loadRequest, skipBroken } from "../commit/load.ts";
import { type Writes, writeOf, writesFor } from "../commit/writes.ts";
import { childIndex, entryOf } from "../format/indexes.ts";
import type { Store } from "../store.ts";
import type { Fault } from "./fault.ts";
import { type IntactThread, readThread } from "./inspect.ts";

/** Checks whether a thread waits for a request or a child that will never report back. */
export async function awaitedFault(store: Store, thread: IntactThread): Promise<Fault | undefined> {
  const faults = await Promise.all([
    ...awaitedRequests(thread.state).map((id) => requestFault(store, thread, id)),
    ...awaitedChildren(thread.state).map((id) => childFault(store, thread, id)),
  ]);
  return faults.find((fault) => fault?.repair) ?? faults.find(Boolean);
}

async function requestFault(store: Store, thread: IntactThread, id: string): Promise<Fault | undefined> {
  const request = await loadRequest(store.records, id).catch((error: unknown) =>
    isRefusal(error, "not_found") ? ("missing" as const) : skipBroken(error),
  );
  if (request === "missing") {
    const opening = thread.log.findLast((event) => event.type === "request_opened" && event.requestId === id);
    // The request is opened as of now. With the event's time, a timeout could approve it before anyone had seen it.
    const writes = opening && (() => missingConsequencesOf(store, thread, { ...opening, at: clock.now() }));
    return {
      problem: `It waits for the request ${id}, which does not exist.`,
      repair: writes && { done: "The request has been opened.", writes },
    };
  }
  if (!request || request.state.status === "pending") return undefined;

  const { status, verdict, threadId } = request.state;
  const problem = `It waits for the request ${id}, which is ${status}.`;
  if (!verdict || threadId !== thread.state.id) return { problem: `${problem} Cancel the thread.` };
  const event = { type: "request_settled", at: clock.now(), requestId: id, verdict } as const;
  return {
    problem,
    repair: { done: "It has been told the answer.", writes: () => writesForEvent(store, thread, event) },
  };
}

async function childFault(store: Store, thread: IntactThread, id: string): Promise<Fault | undefined> {
  const child = await readThread(store, id);
  if (child === "missing") return missingChildFault(store, thread, id);
  if (child === "damaged" || !hasEnded(child.state.phase)) return undefined;
  // Replaying the child's ending produces the consequence that gives the parent its result.
  const beforeEnd = { state: { ...child.state, phase: "active" as const }, version: child.version };
  const writes = async (): Promise<Writes> =>
    await writesFor(store.records, { type: "thread", before: beforeEnd, after: child.state, events: [] });
  return {
    problem: `It waits for its child ${id}, which is ${child.state.phase}.`,
    repair: { done: "It has been told the result.", writes },
  };
}

async function missingChildFault(store: Store, thread: IntactThread, id: string): Promise<Fault> {
  const { redis, keys } = store;
  const problem = `It waits for its child ${id}, which does not exist.`;
  const start = thread.log.findLast((event) => event.type === "call_started" && event.child?.threadId === id);
  if (start?.type !== "call_started") return { problem };

  const siblings = keys.spaceOf(`thread:${id}`) + childIndex(thread.state.id);
  const hasExisted =
    (await redis.exists(keys.log(`thread:${id}`))) > 0 ||
    (await redis.zscore(siblings, entryOf(start.at, id))) !== null;
  if (!hasExisted)
    return {
      problem,
      repair: {
        done: "The child has been started.",
        writes: () => missingConsequencesOf(store, thread, start),
      },
    };

  // A child that was lost may have run its tools already, so it is not started a second time.
  const { callId, attempt } = start;
  const message = "The thread that was doing this was lost. It may have done some or all of the work.";
  const event = { type: "call_failed", at: clock.now(), callId, attempt, message } as const;
  return {
    problem,
    repair: {
      done: "The child was lost, so its call has failed.",
      writes: () => writesForEvent(store, thread, event),
    },
  };
}

/** Returns the consequences that should have been committed with a stored event. The thread is left unchanged. */
async function missingConsequencesOf(
  store: Store,
  thread: IntactThread,
  event: ThreadEvent,
): Promise<Writes> {
  const [, ...others] = await writesFor(store.records, {
    type: "thread",
    before: thread,
    after: thread.state,
    events: [event],
  });
  return [writeOf({ type: "thread", before: thread, after: thread.state, events: [] }), ...others];
}

/** Returns the writes that apply an event, with its consequences, to the thread as it was read. */
export async function writesForEvent(
  store: Store,
  thread: IntactThread,
  event: ThreadEvent,
): Promise<Writes> {
  const after = reduce(thread.state, event);
  const events = after === thread.state ? [] : [event];
  return writesFor(store.records, { type: "thread", before: thread, after, events });
}
