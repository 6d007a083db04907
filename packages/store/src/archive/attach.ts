import { HoldpointError } from "@holdpoint/core";
import type { Records } from "../commit/records.ts";
import { isFull } from "../connection/connection.ts";
import { agreeOn } from "../format/settings.ts";
import { ArchiveUnavailable } from "./contract.ts";

/**
 * Ties a fleet to its archive for good. Without it, or with another one, archived threads would seem not to exist, and
 * their ids could be started again. An archive that is only away does not keep a process from starting.
 */
export async function attachArchive(records: Records, onWarning?: (message: string) => void): Promise<void> {
  const { redis, keys, archive } = records;
  if (!archive) {
    if (!(await redis.hexists(keys.shared("settings"), "archive"))) return;
    throw new HoldpointError(
      "bad_setting",
      "This fleet keeps its history in Postgres: set HOLDPOINT_ARCHIVE_URL. To do without, export it and import it under a new prefix.",
    );
  }
  async function verify(id: string): Promise<void> {
    if ((await agreeOn(records, "archive", id)) !== id) {
      throw new HoldpointError(
        "bad_setting",
        "HOLDPOINT_ARCHIVE_URL names a database that does not have this fleet's archive: correct it, or restore the archive there.",
      );
    }
    // The existence of this hash tells commits to note their families.
    for (const moves of keys.partitions.map((base) => `${base}moves`))
      if (!(await redis.exists(moves))) await redis.hset(moves, "on", 1);
  }
  await archive.open(verify).catch((error: unknown) => {
    if (!(error instanceof ArchiveUnavailable) && !isFull(error)) throw error;
    const reason =
      error instanceof ArchiveUnavailable ? error.reason : "Redis is too full to note that it has one";
    onWarning?.(`The archive is not available (${reason}). It is used as soon as it is`);
  });
}
