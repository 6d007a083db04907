import {
  type Base,
  isRefusal,
  type Json,
  replay,
  sameJson,
  type ThreadEvent,
  type ThreadState,
  threadState,
} from "@holdpoint/core";
import { z } from "zod";
import { decodeLog, decodeRecord } from "../commit/load.ts";
import { formatVersion } from "../format/format.ts";
import type { RecordName } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import type { Store } from "../store.ts";
import { type WholeRecord, wholeRecord, withWholeLog } from "../transfer/families.ts";

/** A thread whose snapshot agrees with its log. */
export interface IntactThread extends Base<ThreadState> {
  log: ThreadEvent[];
}

const membersReply = z.array(z.number()).nullable();

/** Reads a record that is in Redis, with its whole log. */
export async function readWhole(store: Store, name: RecordName): Promise<WholeRecord | undefined> {
  const reply = await lua.inspect(store.redis, store.keys.spaceOf(name), [name]);
  return reply === null ? undefined : withWholeLog(store, wholeRecord.parse(reply));
}

/** Returns whether each set of the partition holds its member, or undefined if the record has changed since it was read. */
export async function areMembers(
  { redis, keys }: Store,
  { name, fields }: WholeRecord,
  questions: readonly (readonly [set: string, member: string])[],
): Promise<boolean[] | undefined> {
  const asRead = ["version", "owner", "indexes"].map((field) => fields.get(field) ?? "");
  const reply = await lua.members(redis, keys.partitionOf(name), [
    keys.qualified(name),
    ...asRead,
    ...questions.flat(),
  ]);
  return membersReply.parse(reply)?.map(Boolean);
}

/** Returns undefined if the snapshot cannot be read. */
export function snapshotOf(record: WholeRecord): ThreadState | undefined {
  try {
    return decodeRecord(threadState, record.name, record).state;
  } catch (error) {
    if (isRefusal(error, "unreadable")) return undefined;
    throw error;
  }
}

/** Whether a record's snapshot matches the state that replaying its log gives. */
export function agreesWith(
  record: WholeRecord,
  snapshot: ThreadState | undefined,
  replayed: ThreadState,
): boolean {
  const compared = (state: ThreadState): Json =>
    JSON.parse(JSON.stringify(record.format < formatVersion ? inEveryFormat(state) : state));
  return snapshot !== undefined && sameJson(compared(snapshot), compared(replayed));
}

/** Leaves out the fields that format 1 lacks or stores differently, so that an old snapshot can be compared. */
function inEveryFormat({ calls, review, ...state }: ThreadState): object {
  return {
    ...state,
    contributors: undefined,
    contributorsSeen: undefined,
    replay: undefined,
    pauseRule: undefined,
    review: review && [review.requestId, review.approved],
    calls: calls.map(({ id, phase, attempts, request }) => [id, phase, attempts, request?.id]),
  };
}

/** Reads a thread that another record is checked against. A damaged thread is not used, and is reported separately. */
export async function readThread(store: Store, id: string): Promise<IntactThread | "missing" | "damaged"> {
  const record = await readWhole(store, `thread:${id}`);
  if (!record) return "missing";
  try {
    const log = decodeLog(record.name, record.log, 0, record.version);
    const state = replay(log);
    return agreesWith(record, snapshotOf(record), state)
      ? { state, version: record.version, log }
      : "damaged";
  } catch {
    return "damaged";
  }
}
