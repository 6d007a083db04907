import { type Change, dueTimeOf, effectsOf, type Priority } from "@holdpoint/core";
import { formatVersion } from "../format/format.ts";
import type { RecordName } from "../format/ids.ts";
import type { RedisKeys } from "../format/redis-keys.ts";

/** One record's part in a commit. */
export interface Write {
  name: RecordName;
  queue: string;
  priority: Priority;
  /** The version that the change was worked out from; 0 for a record that must not exist yet. */
  expect: number;
  version: number;
  state?: string;
  events?: string[];
  /** How many events a worker need not read. */
  skip?: number;
  /** Kept as fields of the record's hash, so that they go when it does. */
  audit?: { id: string; indexes: string; text: string }[];
  /** The record's member in list indexes, and the names of those indexes joined by spaces. */
  entry: string;
  indexes: string;
  /** When it needs a worker: 0 for now, absent for not until something happens. */
  dueAt?: number;
  /** Given by a worker. The commit is refused unless it still owns the record. */
  owner?: string;
  release?: boolean;
  /** A new record belongs to this owner from the start, and so needs no job. */
  claim?: { owner: string; leaseMs: number };
  /** The commit is a duplicate if an earlier one on this record had the same mark. */
  once?: string;
  remove?: boolean;
  /** For a repair: `events` is the whole log. */
  replacesLog?: boolean;
  /** For a repair: it leaves these indexes and is added to all of its own. An owner without a lease is given one. */
  refile?: { outOf: string; leaseMs: number };
  /** What observers are told of. */
  change?: Change;
}

/** Whether it gives work to a thread that had none. */
export function wakesThread({ change, dueAt, owner, expect }: Write): boolean {
  if (change?.type !== "thread" || dueAt !== 0 || owner !== undefined) return false;
  return expect === 0 || dueTimeOf(effectsOf(change.before.state)) !== 0;
}

/** The plan, then the long texts that it points at, which would otherwise be escaped twice and parsed by Lua. */
export function commitArguments(writes: readonly Write[], id: string, keys: RedisKeys): string[] {
  const args = [""];
  const planned = writes.map((write) => {
    const state = write.state === undefined ? undefined : args.push(write.state);
    const audit = write.audit?.map(({ id, indexes, text }) => ({
      id,
      indexes,
      text: args.push(`${indexes}\n${text}`),
    }));
    const firstEvent = args.length + 1;
    for (const event of write.events ?? []) args.push(event);
    const lastEvent = args.length;
    return {
      name: write.name,
      queue: write.queue,
      priority: write.priority,
      expect: write.expect,
      version: write.version,
      skip: write.skip,
      entry: write.entry,
      indexes: write.indexes,
      dueAt: write.dueAt,
      owner: write.owner,
      release: write.release,
      claim: write.claim,
      once: write.once,
      remove: write.remove,
      replacesLog: write.replacesLog,
      refile: write.refile,
      state,
      audit,
      firstEvent,
      lastEvent,
    };
  });
  args[0] = JSON.stringify({ id, format: formatVersion, topics: keys.topic(""), writes: planned });
  return args;
}
