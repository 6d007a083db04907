import { messageOf } from "@holdpoint/core";
import { archiveMissing } from "../archive/contract.ts";
import type { RecordName } from "../format/ids.ts";
import type { Records } from "./records.ts";

/**
 * Returns a log's lines from position `from` up to `to`, wherever they are. The archive has as many of the first as the
 * record's field `trimmed` says, and all of them if the record is not in Redis.
 */
export async function readLog(
  records: Records,
  name: RecordName,
  from: number,
  to = Infinity,
): Promise<string[]> {
  const { redis, keys, archive } = records;
  for (let trimmed = 0; ; ) {
    const [first, last] = [Math.max(0, from - trimmed), to === Infinity ? -1 : to - trimmed - 1];
    // The field is read after the list, so a trim that has shifted the list cannot go unnoticed.
    const [lines, [version, trimmedNow]] = await Promise.all([
      to > Math.max(from, trimmed) ? redis.lrange(keys.log(name), first, last).catch(asEmpty) : [],
      redis.hmget(keys.record(name), "version", "trimmed"),
    ]);
    if (!version) return archive ? archive.log(keys.qualified(name), from, to) : lines;
    const actual = Number(trimmedNow) || 0;
    if (actual !== trimmed) trimmed = actual;
    else if (from >= trimmed) return lines;
    else if (!archive) throw archiveMissing();
    else {
      const end = Math.min(to, trimmed);
      const earlier = await archive.log(keys.qualified(name), from, end);
      // After a gap, the later lines would seem to be at the wrong positions.
      return earlier.length < end - from ? earlier : earlier.concat(lines);
    }
  }
}

/** A key of the wrong type reads as a log without events, which is then reported as damaged. */
function asEmpty(error: unknown): string[] {
  if (messageOf(error).startsWith("WRONGTYPE")) return [];
  throw error;
}
