import type { RecordName } from "../format/ids.ts";
import { readLog } from "./read-log.ts";
import type { Records } from "./records.ts";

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
  private readonly logs = new Map<string, CachedLog & { size: number }>();
  private size = 0;

  /** Returns the events from position `from` up to `to`, and reads only those that are not kept. */
  async read(records: Records, name: RecordName, from: number, to: number): Promise<string[]> {
    const key = records.keys.log(name);
    const range = (first: number): Promise<string[]> => readLog(records, name, first, to);
    const kept = this.logs.get(key);
    const known = kept?.from === from ? kept.lines : [];
    // The last event is compared, since the thread may have been deleted and started again, or Redis may have lost writes.
    const [last, ...later] = known.length > 0 ? await range(from + known.length - 1) : [];
    const lines = last !== undefined && last === known.at(-1) ? known.concat(later) : await range(from);
    this.set(key, { from, lines });
    return lines;
  }

  private set(key: string, log: CachedLog): void {
    this.delete(key);
    const size = log.lines.reduce((sum, line) => sum + line.length, 0);
    if (size < shortest || size > capacity) return;
    this.logs.set(key, { ...log, size });
    this.size += size;
    for (const oldest of this.logs.keys()) {
      if (this.size <= capacity) return;
      this.delete(oldest);
    }
  }

  /** Takes the Redis key of the log. */
  delete(key: string): void {
    this.size -= this.logs.get(key)?.size ?? 0;
    this.logs.delete(key);
  }
}
