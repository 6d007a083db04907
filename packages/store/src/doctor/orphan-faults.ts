import {
  awaitedChildren,
  awaitedRequests,
  type Base,
  hasEnded,
  isUnfinished,
  lineageOf,
  type RequestState,
  reduce,
  reduceRequest,
  replay,
} from "@holdpoint/core";
import { clock } from "../clock.ts";
import { type Writes, writesFor } from "../commit/writes.ts";
import type { RecordName } from "../format/ids.ts";
import { removalOf } from "../records/deletion.ts";
import type { Store } from "../store.ts";
import { writesForEvent } from "./awaited-faults.ts";
import type { Fault } from "./fault.ts";
import { type IntactThread, readThread } from "./inspect.ts";

/** Checks whether a request is pending although its thread does not wait for it, or has outlived its thread. */
export async function orphanRequestFault(
  store: Store,
  request: Base<RequestState>,
): Promise<Fault | undefined> {
  const { id, threadId, status } = request.state;
  if (threadId === undefined) return undefined;
  if (status !== "pending") return leftoverFault(store, `request:${id}`, threadId);
  const thread = await readThread(store, threadId);
  if (thread === "damaged" || (thread !== "missing" && awaitedRequests(thread.state).includes(id)))
    return undefined;

  const writes = async (): Promise<Writes> => {
    const event = { type: "request_withdrawn", at: clock.now() } as const;
    return writesFor(store.records, {
      type: "request",
      before: request,
      after: reduceRequest(request.state, event),
      events: [event],
    });
  };
  return {
    problem: `It is pending, but the thread ${threadId} does not wait for it.`,
    repair: { done: "It has been withdrawn.", writes },
  };
}

/** Checks whether a child continues although its ancestors no longer wait for it, or has outlived them. */
export async function orphanChildFault(store: Store, child: IntactThread): Promise<Fault | undefined> {
  const { id, parent } = child.state;
  if (!parent) return undefined;
  if (!isUnfinished(child.state)) return leftoverFault(store, `thread:${id}`, id);

  for (let below = child; below.state.parent; ) {
    const aboveId = below.state.parent.threadId;
    const above = await readThread(store, aboveId);
    if (above === "damaged") return undefined;
    if (above === "missing")
      return {
        problem: `It is below the thread ${aboveId}, which does not exist. Restore that from an export.`,
      };
    if (hasGivenUp(above, below)) {
      const writes = (): Promise<Writes> =>
        writesForEvent(store, child, { type: "thread_cancelled", at: clock.now() });
      return {
        problem: `It has not ended, but the thread ${aboveId} above it no longer waits for it.`,
        repair: { done: "It has been cancelled.", writes },
      };
    }
    below = above;
  }
  return undefined;
}

/** A child that ended and was then continued is no longer awaited by its parent, and that is not a fault. */
function hasGivenUp(parent: IntactThread, child: IntactThread): boolean {
  if (parent.state.phase === "cancelled") return true;
  if (awaitedChildren(parent.state).includes(child.state.id)) return false;
  let state = replay(child.log.slice(0, 1));
  return !child.log.some((event) => {
    state = reduce(state, event);
    return hasEnded(state.phase);
  });
}

/** Checks whether a deletion left this record behind, which is so if both the root thread and its log are gone. */
async function leftoverFault(store: Store, name: RecordName, threadId: string): Promise<Fault | undefined> {
  const { redis, keys } = store;
  const [rootId] = lineageOf(threadId);
  const root = `thread:${rootId}` as const;
  if ((await store.records.read(root)) || (await redis.exists(keys.log(root)))) return undefined;
  return {
    problem: `It is left over from the deleted thread ${rootId}.`,
    repair: { done: "It has been deleted.", writes: async () => [await removalOf(store, name)] },
  };
}
