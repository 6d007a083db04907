import {
  type AuditEntry,
  auditOfOpening,
  auditOfRequest,
  auditOfThread,
  type Change,
  dueTimeOf,
  effectsOf,
  effectsOfLetter,
  effectsOfRequest,
  hasOpenCalls,
  isResult,
  type RequestChange,
  type ThreadChange,
} from "@holdpoint/core";
import { encode } from "../format/format.ts";
import { newLetterId, nextOrdinal } from "../format/ids.ts";
import {
  entryOf,
  indexesOfAudit,
  indexesOfLetter,
  indexesOfRequest,
  indexesOfThread,
} from "../format/indexes.ts";
import { contactQueue, threadQueue } from "../queue/queues.ts";
import { isLongStart, taskOf } from "../records/tasks.ts";
import { asReadError, loadThread } from "./load.ts";
import { changesOf, type Reader } from "./lookups.ts";
import type { Write } from "./plan.ts";
import type { Records } from "./records.ts";
import { TreeReader } from "./tree-reader.ts";

/** The writes of one commit. The first is for the record that was changed, and the rest are its consequences. */
export type Writes = [Write, ...Write[]];

/** The writes for a change and all of its consequences. It reads the other records from Redis. */
export async function writesFor(
  records: Records,
  change: ThreadChange | RequestChange,
  firstEvents: Reader["firstEvents"] = () => [],
): Promise<Writes> {
  const tree = new TreeReader(records);
  const [, ...others] = await changesOf(change, {
    threads: (ids) => Promise.all(ids.map((id) => loadThread(records, id).catch(asReadError))),
    threadsToCancel: (ids) => tree.read(ids),
    request: (id) => tree.request(id),
    children: (id) => tree.childrenOf(id),
    firstEvents,
    letterId: newLetterId,
  });
  return [writeOf(change), ...others.map(writeOf)];
}

export function writeOf(change: Change): Write {
  const { before, after } = change;
  const expect = before.version;
  const changed = expect === 0 || after !== before.state;
  // All fields are set here, even if undefined, because V8 is several times slower if they are added later.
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
    task: undefined,
    audit: undefined,
    entry: entryOf(after.createdAt, after.id),
    indexes: "",
    dueAt: undefined,
    goesFirst: undefined,
    owner: undefined,
    release: undefined,
    claim: undefined,
    once: undefined,
    remove: undefined,
    family: undefined,
    moves: undefined,
  };

  if (change.type === "thread") {
    write.queue = threadQueue(change.after.agent);
    write.priority = change.after.priority;
    write.version = expect + change.events.length;
    write.events = change.events.map(encode);
    write.skip = change.after.summarised;
    if (expect === 0 && isLongStart(write.events[0])) write.task = JSON.stringify(taskOf(change.events[0]));
    write.indexes = indexesOfThread(change.after).join(" ");
    write.dueAt = dueTimeOf(effectsOf(change.after));
    write.goesFirst = (expect > 0 && endsWait(change)) || undefined;
    // A new thread gets no audit entries. The events that a fork copies were audited in its original.
    if (expect > 0) write.audit = auditWrites(auditOfThread(change.before.state, change.events));
  } else if (change.type === "request") {
    const opening = expect === 0 ? [auditOfOpening(change.before.state)] : [];
    write.indexes = indexesOfRequest(change.after).join(" ");
    write.dueAt = dueTimeOf(effectsOfRequest(change.after));
    write.audit = auditWrites([...opening, ...auditOfRequest(change.before.state, change.events)]);
  } else {
    write.indexes = indexesOfLetter(change.after).join(" ");
    write.dueAt = dueTimeOf(effectsOfLetter(change.after));
    write.remove = change.after.done;
  }
  return write;
}

/** Whether the thread gets what it has waited for: a person's answer, a signal or a child's result. */
function endsWait({ before, events }: ThreadChange): boolean {
  const isWaiting = hasOpenCalls(before.state);
  return events.some(
    (event) =>
      event.type === "request_settled" ||
      (isWaiting && (isResult(event) || event.type === "signal_received")),
  );
}

function auditWrites(entries: readonly AuditEntry[]): Write["audit"] {
  if (entries.length === 0) return undefined;
  return entries.map((entry) => ({
    id: entryOf(entry.at, nextOrdinal()),
    indexes: indexesOfAudit(entry).join(" "),
    text: encode(entry),
  }));
}
