import type { Writes } from "../commit/writes.ts";
import { lua } from "../lua/index.ts";
import type { Store } from "../store.ts";
import { moveFamilies } from "./move.ts";
import { groupOf } from "./moves.ts";

/** Carries out the writes that delete a family, wherever it is. Returns false if it has changed since they were made. */
export async function removeFamily(store: Store, removals: Writes): Promise<boolean> {
  const { redis, keys, records } = store;
  const commit = async (): Promise<boolean> => (await records.commit(removals)) === "committed";
  if (!records.archive) return commit();
  const [{ name: root }] = removals;
  const family = keys.qualified(root);
  // A family in two places cannot be deleted in one step, and a crash in between would leave its older copy behind.
  if (await redis.exists(keys.record(root))) await moveFamilies(store, [family], "wait");

  return records.archive.transaction([family], "wait", async (transaction) => {
    const isArchived = (await lua.countMove(redis, keys.partitionOf(root), [family, groupOf(root)])) === 1;
    const archived = isArchived && (await transaction.family(family));
    // A family that could not move, such as a damaged one, is deleted from Redis.
    const isAsRead = archived
      ? archived.size === removals.length &&
        removals.every(({ name, expect }) => Number(archived.get(keys.qualified(name))?.version) === expect)
      : await commit();
    if (isAsRead)
      await transaction.purge(
        [family],
        removals.map(({ name }) => keys.qualified(name)),
      );
    return isAsRead;
  });
}
