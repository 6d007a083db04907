import {
  type AuditEntry,
  auditOfOpening,
  auditOfRequest,
  auditOfThread,
  dueTimeOf,
  effectsOf,
  effectsOfLetter,
  effectsOfRequest,
} from "@holdpoint/core";
import { type Change, Changes, type Reader } from "./changes.ts";
import type { Write } from "./commit-plan.ts";
import { encode } from "./format.ts";
import {
  childIndex,
  entryOf,
  indexesOfAudit,
  indexesOfRequest,
  indexesOfThread,
  letterIndex,
  partsOfEntry,
} from "./indexes.ts";
import { nextOrdinal } from "./keys.ts";
import { loadRequest, loadThread } from "./load.ts";
import { contactQueue, threadQueue } from "./queues.ts";
import type { Records } from "./records.ts";

/** The record that was changed comes first. */
export type Writes = [Write, ...Write[]];

export function changesIn(records: Records, opening?: Reader["opening"]): Changes {
  return new Changes({
    thread: (id) => loadThread(records, id),
    request: (id) => loadRequest(records, id),
    async children(id: string): Promise<string[]> {
      const index = records.keys.partitionOf(`thread:${id}`) + childIndex(id);
      return (await records.redis.zrange(index, "0", "-1")).map((entry) => partsOfEntry(entry).id);
    },
    opening,
  });
}

export function writesOf({ list }: Changes): Writes {
  const [first, ...others] = list.map(writeOf);
  if (!first) throw new Error("A commit must change something.");
  return [first, ...others];
}

export function writeOf(change: Change): Write {
  const { before, after } = change;
  const expect = before.version;
  const changed = expect === 0 || after !== before.state;
  // Every field is there from the start: V8 is several times slower with objects that are spread and added to.
  const write: Write = {
    change,
    name: `${change.type}:${after.id}`,
    queue: contactQueue,
    priority: "normal",
    expect,
    version: changed ? expect + 1 : expect,
    state: changed ? encode(after) : undefined,
    events: undefined,
    skip: undefined,
    audit: undefined,
    entry: entryOf(after.createdAt, after.id),
    indexes: letterIndex,
    dueAt: undefined,
    owner: undefined,
    release: undefined,
    claim: undefined,
    once: undefined,
    remove: undefined,
  };

  if (change.type === "thread") {
    write.queue = threadQueue(change.after.agent);
    write.priority = change.after.priority;
    write.version = expect + change.events.length;
    write.events = change.events.map(encode);
    write.skip = change.after.summarised;
    write.indexes = indexesOfThread(change.after).join(" ");
    write.dueAt = dueTimeOf(effectsOf(change.after));
    // A new thread has no verdicts of its own: a fork's belong to its original.
    if (expect > 0) write.audit = auditWrites(auditOfThread(change.before.state, change.events));
  } else if (change.type === "request") {
    const opening = expect === 0 ? [auditOfOpening(change.before.state)] : [];
    write.indexes = indexesOfRequest(change.after).join(" ");
    write.dueAt = dueTimeOf(effectsOfRequest(change.after));
    write.audit = auditWrites([...opening, ...auditOfRequest(change.before.state, change.events)]);
  } else {
    write.dueAt = dueTimeOf(effectsOfLetter(change.after));
    write.remove = change.after.done;
  }
  return write;
}

export function auditWrites(entries: readonly AuditEntry[]): Write["audit"] {
  if (entries.length === 0) return undefined;
  return entries.map((entry) => ({
    id: entryOf(entry.at, nextOrdinal()),
    indexes: indexesOfAudit(entry).join(" "),
    text: encode(entry),
  }));
}
