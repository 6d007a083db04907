import { type Change, isRefusal, letterState, messageOf, replay, requestState } from "@holdpoint/core";
import { decodeLog, decodeRecord } from "../commit/load.ts";
import { writeOf } from "../commit/writes.ts";
import { refuseNewerFormat } from "../format/format.ts";
import type { RecordName } from "../format/ids.ts";
import type { Store } from "../store.ts";
import type { WholeRecord } from "../transfer/families.ts";
import { exportRecord } from "../transfer/record-lines.ts";
import { awaitedFault } from "./awaited-faults.ts";
import type { Fault } from "./fault.ts";
import { filingFault } from "./index-faults.ts";
import { areMembers, readWhole, type SoundThread, snapshotOf } from "./inspect.ts";
import { takeInventory } from "./inventory.ts";
import { longLogFault, snapshotFault } from "./log-faults.ts";
import { orphanChildFault, orphanRequestFault } from "./orphan-faults.ts";

export interface Finding {
  /** A record's name, or the key of an index. Absent if it is about the check itself. */
  record?: string;
  problem?: string;
  repaired?: boolean;
}

const howToRepair = "Run `holdpoint doctor --repair`.";
const mostConflicts = 10;

/** Reads every record, and compares it with its log, its indexes and the records that it depends on. */
export async function* verifyRecords(store: Store, repair: boolean): AsyncGenerator<Finding> {
  const { damagedSets, isComplete, records } = await takeInventory(store);
  if (!isComplete)
    yield { problem: "The Redis user may not run SCAN, so records that are in no index cannot be found." };
  for (const key of damagedSets) {
    // All that such a set holds is worked out from the records, which are filed again below.
    if (repair) await store.redis.unlink(key);
    const problem = `It is not a sorted set. ${repair ? "It has been rebuilt." : howToRepair}`;
    yield { record: key, problem, repaired: repair };
  }
  for await (const name of records()) {
    const finding = await verify(store, name, repair);
    if (finding) yield finding;
  }
}

/** Repairs one fault at a time and then looks again, since one fault can hide another. Undefined: there is no record. */
async function verify(store: Store, name: RecordName, repair: boolean): Promise<Finding | undefined> {
  const repaired = new Map<string, string>();
  const finding = (unrepaired?: string): Finding => ({
    record: name,
    problem: [...[...repaired].flat(), unrepaired].filter(Boolean).join(" ") || undefined,
    repaired: unrepaired === undefined && repaired.size > 0,
  });

  for (let conflicts = 0; conflicts < mostConflicts; ) {
    const record = await readWhole(store, name);
    if (!record) return repaired.size > 0 ? finding() : undefined;
    const fault = await faultOf(store, record);
    if (!fault) return finding();
    // The other records were read later than this one. They disagree only if it has not changed meanwhile.
    if (!(await areMembers(store, record, []))) {
      conflicts++;
      continue;
    }
    const { problem } = fault;
    if (!fault.repair || repaired.has(problem)) return finding(problem);
    if (!repair) return finding(`${problem} ${howToRepair}`);
    try {
      if ((await store.records.commit(await fault.repair.writes())) !== "committed") conflicts++;
      else repaired.set(problem, fault.repair.done);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return finding(`${problem} It cannot be repaired yet: ${error.message}`);
    }
  }
  return finding("It kept changing while it was checked. Run `holdpoint doctor` again.");
}

async function faultOf(store: Store, record: WholeRecord): Promise<Fault | undefined> {
  const { name, version, format } = record;
  const isThread = name.startsWith("thread:");
  let thread: SoundThread | undefined;
  try {
    refuseNewerFormat(format, "It");
    if (isThread && record.log.length > version)
      return longLogFault(store, record, decodeLog(name, record.log, 0));
    exportRecord(record);
    const log = decodeLog(name, record.log, 0);
    if (isThread) thread = { state: replay(log), version, log };
  } catch (error) {
    return {
      problem: messageOf(error).replace(
        "Run `holdpoint doctor`.",
        "Restore it from an export, or delete it.",
      ),
    };
  }
  const filing = (unchanged: Change): Promise<Fault | undefined> =>
    filingFault(store, record, writeOf(unchanged));

  // An orphan is stopped before anything that could wake it is repaired.
  if (thread) {
    // A snapshot of an older format was filed by what it said then.
    const filed = snapshotOf(record) ?? thread.state;
    return (
      snapshotFault(record, thread.state) ??
      (await orphanChildFault(store, thread)) ??
      (await filing({ type: "thread", before: { state: filed, version }, after: filed, events: [] })) ??
      awaitedFault(store, thread)
    );
  }
  if (name.startsWith("request:")) {
    const before = decodeRecord(requestState, name, record);
    return (
      (await orphanRequestFault(store, before)) ??
      filing({ type: "request", before, after: before.state, events: [] })
    );
  }
  const before = decodeRecord(letterState, name, record);
  return filing({ type: "letter", before, after: before.state });
}

/** How many records of a queue should have had a worker's attention before this time. */
export async function countOverdue({ redis, keys }: Store, queue: string, before: number): Promise<number> {
  const sets = keys.partitions.flatMap((base) => [`${base}due:${queue}`, `${base}queued:${queue}`]);
  const counts = await Promise.all(sets.map((set) => redis.zcount(set, "-inf", before)));
  return counts.reduce((sum, count) => sum + count, 0);
}
