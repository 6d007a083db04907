import {
  HoldpointError,
  hasEnded,
  isRefusal,
  lineageOf,
  requestStatus,
  type ThreadStatus,
} from "@holdpoint/core";
import { ArchiveUnavailable } from "../archive/contract.ts";
import { removeFamily } from "../archive/remove.ts";
import { clock } from "../clock.ts";
import { loadSnapshot, skipBroken } from "../commit/load.ts";
import type { Write } from "../commit/plan.ts";
import type { Writes } from "../commit/writes.ts";
import { isFull } from "../connection/connection.ts";
import { clockSlackMs } from "../files/files.ts";
import type { RecordName } from "../format/ids.ts";
import {
  allRequests,
  childIndex,
  indexedAs,
  partsOfEntry,
  requestIndexes,
  threadIndex,
  withCrossTenant,
} from "../format/indexes.ts";
import { contactQueue, threadQueue } from "../queue/queues.ts";
import type { Store } from "../store.ts";
import { listsTopic } from "./topics.ts";

/** Builds the write that deletes a record. It does not read the state, so an unreadable record can be deleted too. */
export async function removalOf({ records }: Store, name: RecordName): Promise<Write> {
  const [version, entry, indexes] = (await records.fields(name, "entry", "indexes")).values;
  const { agent } = indexedAs(indexes);
  const queue = agent === undefined ? contactQueue : threadQueue(agent);
  return {
    name,
    queue,
    entry: entry ?? "",
    expect: Number(version),
    remove: true,
    version: 0,
    indexes: "",
    priority: "low",
  };
}

type Held = [threadId: string, fileId: string];

/**
 * The writes that delete a thread and its descendants, or undefined if any of them has changed since `endedBefore`.
 * Their files are added to `held`.
 */
async function removalsOfTree(
  store: Store,
  id: string,
  endedBefore: number,
  held: Held[],
): Promise<Writes | undefined> {
  // The version is read first, so that the commit conflicts if the thread changes after that.
  const writes: Writes = [await removalOf(store, `thread:${id}`)];
  const { status, updatedAt } = await store.lists.thread(id);
  if (Date.parse(updatedAt) >= endedBefore) return undefined;
  if (!hasEnded(status))
    throw new HoldpointError("conflict", `Thread ${id} is ${status}. Cancel it, then delete it.`);
  // A thread that has just ended may not have passed its place on yet, and cannot do so once it is gone.
  const {
    agent = "",
    place,
    files = [],
  } = (await loadSnapshot(store.records, id).catch(skipBroken))?.state ?? {};
  held.push(...files.map((file): Held => [id, file.id]));
  if (place) await store.lines.offerNext(agent, place.key);
  for await (const entry of store.records.walk([childIndex(id)], "both")) {
    const below = await removalsOfTree(store, partsOfEntry(entry).id, endedBefore, held);
    if (!below) return undefined;
    writes.push(...below);
  }
  return writes;
}

/** Removes a thread that has ended, with its children, its requests and every mention of them, in one commit. */
export async function deleteFamily(store: Store, id: string, endedBefore = Infinity): Promise<boolean> {
  const { records } = store;
  const [root] = lineageOf(id);
  if (root !== id)
    throw new HoldpointError("conflict", `A child is deleted with its root thread: delete ${root}.`);
  return records.change(`thread:${id}`, async () => {
    const held: Held[] = [];
    const writes = await removalsOfTree(store, id, endedBefore, held);
    if (!writes) return false;
    for await (const entry of records.walk(requestIndexes(requestStatus.options, [["thread", id]]), "both")) {
      writes.push(await removalOf(store, `request:${partsOfEntry(entry).id}`));
    }
    if (!(await removeFamily(store, writes))) return "conflict";
    for (const list of ["threads", "requests"]) store.pubsub.publishSoon(listsTopic(store.tenant), list);
    // A release that fails is made up for when the hold is next checked.
    await Promise.allSettled(
      held.map(([threadId, fileId]) => store.files.release(threadId, fileId, clock.now() + clockSlackMs)),
    );
    return true;
  });
}

/** Removes a settled request that has no thread. */
export function deleteSettledRequest(store: Store, id: string, settledBefore = Infinity): Promise<boolean> {
  return store.records.change(`request:${id}`, async () => {
    const removal = await removalOf(store, `request:${id}`);
    const { threadId, settledAt } = await store.requests.get(id);
    if (threadId !== undefined)
      throw new HoldpointError("conflict", `This request is deleted with its thread, ${threadId}.`);
    if (settledAt === undefined)
      throw new HoldpointError("conflict", "This request is pending. Withdraw it, then delete it.");
    if (settledAt >= settledBefore) return false;
    return (await removeFamily(store, [removal])) || "conflict";
  });
}

const ended: ThreadStatus[] = ["completed", "failed", "cancelled"];

/** Deletes an agent's threads that ended before a time, in every tenant, and returns how many. */
export async function deleteEndedThreads(
  fleet: Store,
  agent: string,
  before: number,
  signal: AbortSignal,
): Promise<number> {
  let count = 0;
  for await (const entry of fleet.records.walk(
    withCrossTenant(ended.map((status) => threadIndex(status, agent))),
    "both",
  )) {
    const { id, createdAt, tenant } = partsOfEntry(entry);
    const store = fleet.forTenant(tenant);
    if (createdAt >= before || signal.aborted) break;
    try {
      // An unreadable thread is kept, because it may only be waiting for a repair or an upgrade.
      const thread = await store.threads.get(id).catch(skipBroken);
      if (thread && !thread.state.parent && (await deleteFamily(store, id, before))) count++;
    } catch (error) {
      // A thread whose deletion needs a write must not keep a full Redis from getting room from the others.
      if (error instanceof ArchiveUnavailable || (!isRefusal(error) && !isFull(error))) throw error;
    }
  }
  return count;
}

/** Deletes the requests without a thread that were settled before a time, in every tenant, and returns how many. */
export async function deleteSettledRequests(
  store: Store,
  before: number,
  signal: AbortSignal,
): Promise<number> {
  const settled = requestStatus.options.filter((status) => status !== "pending");
  let count = 0;
  for await (const entry of store.records.walk(
    withCrossTenant(requestIndexes(settled, allRequests)),
    "both",
  )) {
    const { id, createdAt, tenant } = partsOfEntry(entry);
    if (createdAt >= before || signal.aborted) break;
    try {
      if (await deleteSettledRequest(store.forTenant(tenant), id, before)) count++;
    } catch (error) {
      // The request is skipped: either it will be deleted with its thread, or it cannot be read.
      if (error instanceof ArchiveUnavailable || !isRefusal(error)) throw error;
    }
  }
  return count;
}
