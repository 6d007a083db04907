import {
  dueTimeOf,
  effectsOf,
  effectsOfRequest,
  type FileRef,
  hasEnded,
  requestState,
  threadState,
} from "@holdpoint/core";
import { decodeLog, decodeRecord, skipBroken } from "../commit/load.ts";
import { idOf, type RecordName, rootOfThread } from "../format/ids.ts";
import { indexedAs, partsOfEntry } from "../format/indexes.ts";
import type { RedisKeys } from "../format/redis-keys.ts";
import { decodeTask, taskOf, wordsOf } from "../records/tasks.ts";
import { fromShorthand } from "../shorthand.ts";
import { type Family, trimmedOf, type WholeRecord } from "../transfer/families.ts";
import type { AuditCopy, Copies, RecordCopy } from "./contract.ts";
import { groupOf } from "./moves.ts";

/** What of one family goes to the archive. */
export interface Departure {
  /** What leave.lua removes. Only a thread has a `task`, which is JSON. */
  records: { name: RecordName; version: number; task?: string }[];
  /** Set if the family leaves whole. Otherwise `records` are threads that give up their logs and audit entries. */
  group?: string;
  copies: Omit<Copies, "files">;
  files: [threadId: string, file: FileRef][];
}

interface Examined extends WholeRecord {
  root: RecordName;
  /** It has ended or is settled, and needs no worker any more. */
  isOver: boolean;
  updatedAt: number;
  files: readonly FileRef[];
  task?: string;
}

/** The fields that only matter while a record is being worked on. */
const passing = /^(audit:.*|commit|hold|familyHold|familyHolder|trimmed)$/;

/** Nothing leaves of a family that is damaged, so that `doctor` finds it as it is. */
export function departureOf(keys: RedisKeys, family: Family | undefined): Departure {
  const examined = family?.map(examine) ?? [];
  const root = family?.[0].name;
  const sound = examined.filter((record): record is Examined => record?.root === root);
  const all = sound.length === examined.length ? sound : [];
  const isWhole = root !== undefined && all.length > 0 && all.every(({ isOver }) => isOver);
  const leaving = isWhole ? all : all.filter(isTrimmable);
  return {
    records: leaving.map(({ name, version, task }) => ({ name, version, task: JSON.stringify(task) })),
    group: isWhole ? groupOf(root) : undefined,
    copies: {
      records: isWhole ? all.map((record) => copyOf(keys, record)) : [],
      logs: leaving
        .filter(({ log }) => log.length > 0)
        .map((record) => ({ key: keys.qualified(record.name), first: trimmedOf(record), lines: record.log })),
      audit: leaving.flatMap((record) => auditOf(keys, record)),
    },
    files: isWhole
      ? all.flatMap(({ name, files }) => files.map((file): [string, FileRef] => [idOf(name), file]))
      : [],
  };
}

function isTrimmable({ log, owned, fields }: Examined): boolean {
  return log.length > 0 && !owned && indexedAs(fields.get("indexes")).status !== "queued";
}

function examine(record: WholeRecord): Examined | undefined {
  const { name, fields, log, version, owned } = record;
  try {
    if (!fields.has("entry") || !fields.has("indexes")) return undefined;
    if (name.startsWith("request:")) {
      const { state } = decodeRecord(requestState, name, record);
      const root = state.threadId === undefined ? name : rootOfThread(state.threadId);
      const isOver = !owned && state.status !== "pending" && dueTimeOf(effectsOfRequest(state)) === undefined;
      return { ...record, root, isOver, updatedAt: state.settledAt ?? state.createdAt, files: [] };
    }
    if (trimmedOf(record) + log.length !== version) return undefined;
    const { state } = decodeRecord(threadState, name, record);
    // A line is read from Redis alone, so a thread that is still in one stays.
    const isInLine = / (line|unplaced|stalled):/.test(fields.get("indexes") ?? "");
    const task = fields.get("task");
    return {
      ...record,
      root: rootOfThread(state.id),
      isOver: !owned && !isInLine && hasEnded(state.phase) && dueTimeOf(effectsOf(state)) === undefined,
      updatedAt: state.updatedAt,
      files: state.files ?? [],
      task: task ? decodeTask(task) : taskOf(decodeLog(name, log.slice(0, 1), 0)[0]),
    };
  } catch (error) {
    return skipBroken(error);
  }
}

function copyOf(keys: RedisKeys, { name, root, fields, state, task, updatedAt }: Examined): RecordCopy {
  const kept = Object.fromEntries([...fields].filter(([field]) => !passing.test(field)));
  kept.state = fromShorthand(state);
  if (task !== undefined) kept.task = JSON.stringify(task);
  return {
    key: keys.qualified(name),
    family: keys.qualified(root),
    fields: kept,
    createdAt: partsOfEntry(kept.entry ?? "").createdAt,
    updatedAt,
    words: task === undefined ? undefined : wordsOf(task),
  };
}

function auditOf(keys: RedisKeys, { name, fields }: WholeRecord): AuditCopy[] {
  return [...fields]
    .filter(([field]) => field.startsWith("audit:"))
    .map(([field, stored]) => {
      const end = stored.indexOf("\n");
      const text = fromShorthand(stored.slice(end + 1));
      return {
        key: keys.qualified(name),
        id: field.slice("audit:".length),
        indexes: stored.slice(0, end),
        text,
      };
    });
}
