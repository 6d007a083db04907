import type { Change, Priority } from "@holdpoint/core";
import { formatVersion } from "../format/format.ts";
import { idOf, type RecordName, rootOfThread } from "../format/ids.ts";
import type { RedisKeys } from "../format/redis-keys.ts";

/** How a commit takes part in the hold on its family. See family-hold.ts. */
export interface FamilyTerms {
  root: RecordName;
  /** Who is committing. A hold lets its own holder through, and ends with that holder's commit. */
  holder: string;
  /** Set if the commit cancels other threads. After a conflict, it then holds the family for this long. */
  holdMs?: number;
}

/** How often a group of families had moved at some time. See archive/moves.ts. */
export interface MovesSeen {
  group: string;
  count: string;
}

/** The part of a commit that concerns one record, in the form that commit.lua needs. */
export interface Write {
  name: RecordName;
  queue: string;
  priority: Priority;
  /** The version that the change was worked out from; 0 for a record that must not exist yet. */
  expect: number;
  version: number;
  state?: string;
  events?: string[];
  /** How many events at the start of the log a worker need not read, because a summary replaces them. */
  skip?: number;
  /** The start of a long task, as JSON. See records/tasks.ts. */
  task?: string;
  /** Audit entries. They are stored as fields of the record's hash, so that they are deleted with the record. */
  audit?: { id: string; indexes: string; text: string }[];
  /** The record's member in list indexes, and the names of those indexes joined by spaces. */
  entry: string;
  indexes: string;
  /** When the record needs a worker: 0 for now, or absent if it only waits for an event. */
  dueAt?: number;
  /** If the record needs a worker now, it goes ahead of the others, whatever their priority. */
  goesFirst?: boolean;
  /** Set when a worker commits. The commit is refused unless this owner still owns the record. */
  owner?: string;
  release?: boolean;
  /** Gives a new record this owner from the start, so that it needs no job. */
  claim?: { owner: string; leaseMs: number };
  /** An idempotency mark. The commit is a duplicate if an earlier commit to this record had the same mark. */
  once?: string;
  remove?: boolean;
  /** For a repair: `events` is the whole log. */
  replacesLog?: boolean;
  /**
   * For a repair: removes the record from the indexes in `outOf`, and adds it to all of its own. If the record has an
   * owner but no lease, the owner gets a lease of `leaseMs`.
   */
  refile?: { outOf: string; leaseMs: number };
  /** Only the first write of a commit has this. Without it, the commit ignores any hold on its family. */
  family?: FamilyTerms;
  /** Only the first write of a commit has this. The commit is refused if a family of that group has moved since. */
  moves?: MovesSeen;
  /** The change that is passed to observers once the commit is stored. */
  change?: Change;
}

/** Whether this write leaves a thread with work to do, and probably without an owner. */
export function wakesThread({ change, dueAt, owner }: Write): boolean {
  return change?.type === "thread" && dueAt === 0 && owner === undefined;
}

/** A letter belongs to no family. */
function rootOf({ name, change }: Write): RecordName | undefined {
  if (name.startsWith("letter:")) return undefined;
  const threadId = name.startsWith("thread:")
    ? idOf(name)
    : change?.type === "request" && change.after.threadId;
  return threadId ? rootOfThread(threadId) : name;
}

/**
 * Builds the arguments of commit.lua: a JSON plan, followed by the long texts that the plan refers to by position.
 * Inside the plan, those texts would be escaped twice and parsed by Lua.
 */
export function commitArguments(writes: readonly [Write, ...Write[]], id: string, keys: RedisKeys): string[] {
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
      task: write.task,
      entry: write.entry,
      indexes: write.indexes,
      dueAt: write.dueAt,
      goesFirst: write.goesFirst,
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
  args[0] = JSON.stringify({
    id,
    format: formatVersion,
    topics: keys.topic(""),
    tenantPrefix: keys.tenantPrefix,
    family: writes[0].family,
    moves: writes[0].moves,
    root: rootOf(writes[0]),
    writes: planned,
  });
  return args;
}
