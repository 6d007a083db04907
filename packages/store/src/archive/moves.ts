import { HoldpointError } from "@holdpoint/core";
import type { MovesSeen } from "../commit/plan.ts";
import type { Records } from "../commit/records.ts";
import type { Writes } from "../commit/writes.ts";
import { type RecordName, slotOf } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import { toShorthand } from "../shorthand.ts";
import { type Archive, ArchiveUnavailable, archiveMissing } from "./contract.ts";

// Whoever puts a root into Redis has first looked into the archive, and the family may move between the look and the write.
// Redis keeps nothing of a family that has left, so it counts the moves of each group of families instead. The write goes
// ahead only if the count is as it was before the look.

/** Few enough that Redis stores the counts compactly. It is odd, so that each partition uses all of them. */
const groups = 127;
const maxTries = 100;

export function groupOf(root: RecordName): string {
  return String(slotOf(root) % groups);
}

async function movesSeen({ redis, keys }: Records, root: RecordName): Promise<MovesSeen> {
  const group = groupOf(root);
  return { group, count: (await redis.hget(`${keys.partitionOf(root)}moves`, group)) ?? "" };
}

/**
 * What is known about an id before it is looked up. It is `random` if it was made just now. It is on its `first_try` if
 * its sender made it just now, and will send it again only if this try fails.
 */
export type IdOrigin = "random" | "first_try" | "given";

/** Stores a new family, and returns false if its root's id is taken in Redis or in the archive. */
export async function createFamily(records: Records, writes: Writes, origin: IdOrigin): Promise<boolean> {
  const { redis, keys, archive } = records;
  const [root] = writes;
  for (let tries = 0; tries < maxTries; tries++) {
    if (origin !== "random" && archive) {
      const [moves, isInRedis] = await Promise.all([
        movesSeen(records, root.name),
        redis.exists(keys.record(root.name)),
      ]);
      if (isInRedis || (await isArchived(archive, keys.qualified(root.name), origin))) return false;
      root.moves = moves;
    } else if (origin !== "random") root.moves = { group: groupOf(root.name), count: "" };
    const outcome = await records.commit(writes);
    if (outcome !== "moved") return outcome === "committed";
    if (!archive) throw archiveMissing();
  }
  throw new HoldpointError("unavailable", "The archive is too busy to check this id. Try again.");
}

async function isArchived(archive: Archive, key: string, origin: IdOrigin): Promise<boolean> {
  try {
    return (await archive.record(key)) !== undefined;
  } catch (error) {
    if (error instanceof ArchiveUnavailable && origin === "first_try") return false;
    throw error;
  }
}

/**
 * Brings a family's records back into Redis, so that they can be changed. Their logs, audit entries and files stay in the
 * archive. The caller reads again afterwards, since someone else may have restored or deleted the family first.
 */
export async function restoreFamily(records: Records, root: RecordName): Promise<"conflict"> {
  const { redis, keys, archive } = records;
  const family = keys.qualified(root);
  await archive?.transaction([family], "wait", async (transaction) => {
    const { group, count } = await movesSeen(records, root);
    const args = [...(await transaction.family(family))].flatMap(([key, { state = "", ...others }]) => {
      const fields = {
        ...others,
        state: toShorthand(state),
        ...(others.task && { trimmed: others.version }),
      };
      return [key, Object.keys(fields).length, ...Object.entries(fields).flat().map(String)];
    });
    if (args.length > 0) await lua.restore(redis, keys.partitionOf(root), [family, group, count, ...args]);
  });
  return "conflict";
}
