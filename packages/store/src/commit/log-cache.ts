import type { RecordName } from "../format/ids.ts";

/** A part of a log as it is stored. `from` is the number of events that come before it. */
export interface CachedLog {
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

  get(name: RecordName): CachedLog | undefined {
    return this.logs.get(name);
  }

  set(name: RecordName, log: CachedLog): void {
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
