import {
  auditEntry,
  type FileRef,
  HoldpointError,
  jsonObject,
  letterState,
  lineageOf,
  replay,
  requestState,
  threadEvent,
  threadState,
} from "@holdpoint/core";
import { z } from "zod";
import { moveFamilies } from "../archive/move.ts";
import { createFamily } from "../archive/moves.ts";
import { decodeLog, decodeRecord, skipBroken } from "../commit/load.ts";
import type { Write } from "../commit/plan.ts";
import { type Writes, writeOf } from "../commit/writes.ts";
import { decode, encode, refuseNewerFormat, upgradeEvent, upgradeState } from "../format/format.ts";
import { idOf, type RecordName, recordName } from "../format/ids.ts";
import { indexesOfAudit } from "../format/indexes.ts";
import type { Store } from "../store.ts";
import type { WholeRecord } from "./families.ts";
import { holdFilesOf } from "./file-lines.ts";

const exportedRecord = z.object({
  name: recordName,
  /** A thread has a log, from which its snapshot is made again. Other records have a state. */
  log: z.array(jsonObject).optional(),
  state: jsonObject.optional(),
  marks: z.array(z.string().regex(/^once:/)).default([]),
  audit: z.record(z.string().regex(/^\S+$/), auditEntry).default({}),
});
type ExportedRecord = z.infer<typeof exportedRecord>;
const familyLine = z.object({
  tenant: z.string().optional(),
  records: z.tuple([exportedRecord], exportedRecord),
});
const events = z.array(threadEvent);

/** Exports a record in the current format, whichever format it is stored in. Throws if it cannot be read. */
export function exportRecord(record: WholeRecord): object {
  const { name, fields, format, log, version } = record;
  const audit = [...fields]
    .filter(([field]) => field.startsWith("audit:"))
    .map(([field, text]) => [
      field.slice("audit:".length),
      decode(auditEntry, text.slice(text.indexOf("\n")), `An audit entry of ${name}`),
    ]);
  const marks = [...fields.keys()].filter((field) => field.startsWith("once:"));
  const common = { name, marks: marks.sort(), audit: Object.fromEntries(audit.sort()) };
  refuseNewerFormat(format, `The record ${name}`);
  if (name.startsWith("thread:")) return { ...common, log: decodeLog(name, log, 0, version) };
  const schema: z.ZodType = name.startsWith("request:") ? requestState : letterState;
  return { ...common, state: decodeRecord(schema, name, record).state };
}

/**
 * Returns the writes of the single commit that restores a family. The commit conflicts if any of its records exists.
 */
export function writesOfLine(line: unknown, format: number): Writes {
  const { tenant, records } = familyLine.parse(line);
  const [root, ...others] = records;
  return [
    ...writesOfRecord(root, tenant, root.name, format),
    ...others.flatMap((record) => writesOfRecord(record, tenant, root.name, format)),
  ];
}

export async function importFamily(store: Store, writes: Writes): Promise<boolean> {
  const threads = writes.filter(({ name, state }) => name.startsWith("thread:") && state !== undefined);
  await holdFilesOf(
    store,
    threads.map(({ name, state = "" }) => decode(threadState, state, name)),
  );
  if (!(await createFamily(store.records, writes, "given"))) return false;
  // A large export would not fit into Redis, and no worker may be running yet.
  const [{ name }] = writes;
  if (!name.startsWith("letter:")) await moveFamilies(store, [store.keys.qualified(name)], "skip");
  return true;
}

/** The files of a family's threads. A thread that cannot be read is reported when the family is exported. */
export function filesOf(family: readonly WholeRecord[]): FileRef[] {
  return family.flatMap((record) => {
    try {
      return (
        (record.name.startsWith("thread:") && decodeRecord(threadState, record.name, record).state.files) ||
        []
      );
    } catch (error) {
      return skipBroken(error) ?? [];
    }
  });
}

function writesOfRecord(
  record: ExportedRecord,
  tenant: string | undefined,
  root: RecordName,
  format: number,
): Writes {
  const { write: creation, threadId } = creationOf(record, format);
  // Observers are not told, because an imported record describes the past.
  const write = { ...creation, change: undefined };
  const head = threadId === undefined ? write.name : `thread:${lineageOf(threadId)[0]}`;
  if (write.name !== record.name || head !== root || creation.change?.after.tenant !== tenant) {
    throw new HoldpointError(
      "invalid",
      `${record.name} is not what its content says, or not part of ${idOf(root)}`,
    );
  }
  const audit = Object.entries(record.audit).map(([id, entry]) => ({
    id,
    indexes: indexesOfAudit(entry).join(" "),
    text: encode(entry),
  }));
  // A write carries only one idempotency mark, so each mark gets a write that changes nothing else.
  const bare = { ...write, state: undefined, events: undefined, audit: undefined };
  return [{ ...write, audit }, ...record.marks.map((once) => ({ ...bare, once }))];
}

/** Indexes and due times are recomputed. No owner is kept, so a call that was running will count as cut off. */
function creationOf(record: ExportedRecord, format: number): { write: Write; threadId?: string } {
  if (record.name.startsWith("thread:")) {
    const log = events.parse(record.log?.map(upgradeEvent));
    const after = replay(log);
    const write = writeOf({ type: "thread", before: { state: after, version: 0 }, after, events: log });
    return { write, threadId: after.id };
  }
  const state = upgradeState(record.state, record.name, format);
  if (record.name.startsWith("request:")) {
    const after = requestState.parse(state);
    const write = writeOf({ type: "request", before: { state: after, version: 0 }, after, events: [] });
    return { write, threadId: after.threadId };
  }
  const after = letterState.parse(state);
  return { write: writeOf({ type: "letter", before: { state: after, version: 0 }, after }) };
}
