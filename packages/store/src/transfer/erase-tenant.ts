import { type FileRef, lineageOf, requestStatus } from "@holdpoint/core";
import { loadSnapshot, skipBroken } from "../commit/load.ts";
import type { Write } from "../commit/plan.ts";
import type { Writes } from "../commit/writes.ts";
import { idOf, type RecordName } from "../format/ids.ts";
import { childIndex, indexesOfAllRecords, partsOfEntry, requestIndexes } from "../format/indexes.ts";
import { taskQueue } from "../queue/queues.ts";
import { removalOf } from "../records/deletion.ts";
import type { Store } from "../store.ts";
import { tenantOfTask } from "./task-lines.ts";

const familiesAtOnce = 32;
const jobsAtOnce = 500;

/**
 * Deletes a tenant's keys, tasks, records, files, directory and counts, whatever state they are in. Returns false if it
 * has stopped early because `signal` was aborted. It can be run again at any point.
 */
export async function eraseTenantData(store: Store, signal: AbortSignal): Promise<boolean> {
  if (store.tenant === undefined) throw new Error("Only a tenant can be erased.");
  // Keys and tasks go first, so that nothing new arrives.
  for (const { id } of await store.apiKeys.own()) await store.apiKeys.table.remove(id);
  await eraseTasks(store);
  // The archive is erased before, so that nothing can be restored, and afterwards, since families may move meanwhile.
  const eraseArchive = async (): Promise<boolean> =>
    (await store.records.archive?.erase(store.keys.tenantPrefix, signal)) ?? true;
  if (!(await eraseArchive())) return false;
  for (const [kind, indexes] of indexesOfAllRecords(await store.agents.ids())) {
    const entries = store.records.walk(indexes);
    const erase = async (): Promise<void> => {
      for await (const entry of entries) {
        if (signal.aborted) return;
        await eraseFamily(store, `${kind}:${lineageOf(partsOfEntry(entry).id)[0]}`);
      }
    };
    await Promise.all(Array.from({ length: familiesAtOnce }, erase));
  }
  for (const id of await store.humans.ids()) if (!signal.aborted) await store.humans.remove(id);
  if (signal.aborted || !(await eraseArchive())) return false;
  await Promise.all([
    store.files.eraseUnused(),
    store.removals.clear(),
    store.stats.erase(),
    store.spending.erase(),
  ]);
  return true;
}

/** Jobs that have ended are removed too, since BullMQ keeps their data. A schedule's job is its config's to remove. */
async function eraseTasks({ queues, tenant }: Store): Promise<void> {
  const queue = queues.queue(taskQueue);
  const ids = await queue.getRanges(["waiting", "prioritized", "delayed", "completed", "failed"], 0, -1);
  const erase = async (id: string): Promise<void> => {
    const job = await queue.getJob(id);
    if (job && tenantOfTask(job.data) === tenant && (!job.repeatJobKey || job.finishedOn))
      await queue.remove(id);
  };
  // The queue has every tenant's jobs. A round trip for each would use up the time that one call has.
  for (let at = 0; at < ids.length; at += jobsAtOnce)
    await Promise.all(ids.slice(at, at + jobsAtOnce).map(erase));
}

/** A worker that owns one of the records loses it, and can store nothing more. */
function eraseFamily(store: Store, root: RecordName): Promise<true> {
  return store.records.change(root, async () => {
    if ((await store.records.read(root))?.isArchived) return true;
    const files: [threadId: string, file: FileRef][] = [];
    const writes: Writes = [await removalOf(store, root)];
    if (root.startsWith("thread:")) {
      writes.push(...(await removalsBelow(store, idOf(root), files)));
      for await (const entry of store.records.walk(
        requestIndexes(requestStatus.options, [["thread", idOf(root)]]),
      ))
        writes.push(await removalOf(store, `request:${partsOfEntry(entry).id}`));
    }
    // The files go first, because only their threads say which they are.
    for (const [threadId, { id }] of files) await store.files.release(threadId, id, Number.MAX_SAFE_INTEGER);
    return (await store.records.commit(writes)) === "committed" || "conflict";
  });
}

async function removalsBelow(store: Store, id: string, files: [string, FileRef][]): Promise<Write[]> {
  const snapshot = await loadSnapshot(store.records, id).catch(skipBroken);
  for (const file of snapshot?.state.files ?? []) files.push([id, file]);
  const writes: Write[] = [];
  for await (const entry of store.records.walk([childIndex(id)])) {
    const child = partsOfEntry(entry).id;
    writes.push(await removalOf(store, `thread:${child}`), ...(await removalsBelow(store, child, files)));
  }
  return writes;
}
