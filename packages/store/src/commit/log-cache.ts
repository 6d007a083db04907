import { messageOf } from "@holdpoint/core";
import type { Database } from "../format/database.ts";
import type { RecordName } from "../format/ids.ts";

/** A part of a log as it is stored. `from` is the number of events that come before it. */
interface CachedLog {
  from: number;
  lines: string[];
}

/** In characters. */
const capacity = 16 * 1024 * 1024;
/** A shorter log costs less to read again than to keep. */
const shortest = 8 * 1024;

/**
 * The long logs that a worker has read lately. A workflow is claimed again after each of its children, and without
 * this would read its whole log each time.
 */
export class LogCache {
  private readonly logs = new Map<RecordName, CachedLog & { size: number }>();
  private size = 0;

  /** Returns the events from position `from` up to `to`, and reads only those that are not kept. */
  async read({ redis, keys }: Database, name: RecordName, from: number, to: number): Promise<string[]> {
    const range = (first: number): Promise<string[]> =>
      redis.lrange(keys.log(name), first, to - 1).catch(asEmpty);
    const kept = this.logs.get(name);
    const known = kept?.from === from ? kept.lines : [];
    // The last event is compared, since the thread may have been deleted and started again, or Redis may have lost writes.
    const [last, ...later] = known.length > 0 ? await range(from + known.length - 1) : [];
    const lines = last !== undefined && last === known.at(-1) ? known.concat(later) : await range(from);
    this.set(name, { from, lines });
    return lines;
  }

  private set(name: RecordName, log: CachedLog): void {
    this.delete(name);
    const size = log.lines.reduce((sum, line) => sum + line.length, 0);
    if (size < shortest || size > capacity) return;
    this.logs.set(name, { ...log, size });
    this.size += size;
    for (const oldest of this.logs.keys()) {
      if (this.size <= capacity) return;
      this.delete(oldest);
    }
  }

  delete(name: RecordName): void {
    this.size -= this.logs.get(name)?.size ?? 0;
    this.logs.delete(name);
  }
}

/** A key of the wrong type reads as a log without events, which is then reported as damaged. */
function asEmpty(error: unknown): string[] {
  if (messageOf(error).startsWith("WRONGTYPE")) return [];
  throw error;
}
