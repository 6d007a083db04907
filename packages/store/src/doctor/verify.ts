import { type Change, isRefusal, letterState, messageOf, replay, requestState } from "@holdpoint/core";
import { forgetOlderFamilies } from "../archive/backlog.ts";
import { restoreFamily } from "../archive/moves.ts";
import { decodeLog, decodeRecord } from "../commit/load.ts";
import { writeOf } from "../commit/writes.ts";
import { allTenants } from "../directory/tenants.ts";
import { refuseNewerFormat } from "../format/format.ts";
import { type RecordName, recordName } from "../format/ids.ts";
import { unqualified } from "../format/redis-keys.ts";
import type { Store } from "../store.ts";
import { readArchivedFamily, type WholeRecord } from "../transfer/families.ts";
import { exportRecord } from "../transfer/record-lines.ts";
import { archivedProblem } from "./archive-faults.ts";
import { awaitedFault } from "./awaited-faults.ts";
import type { Fault } from "./fault.ts";
import { indexFault } from "./index-faults.ts";
import { areMembers, type IntactThread, readWhole, snapshotOf } from "./inspect.ts";
import { takeInventory } from "./inventory.ts";
import { longLogFault, snapshotFault } from "./log-faults.ts";
import { orphanChildFault, orphanRequestFault } from "./orphan-faults.ts";

export interface Finding {
  /** A record's name with its tenant's prefix, or the Redis key of an index. Absent if the finding is about the check itself. */
  record?: string;
  problem?: string;
  repaired?: boolean;
}

const howToRepair = "Run `holdpoint doctor --repair`.";
const maxConflicts = 10;

/** Reads every record, and compares it with its log, its indexes and the records that it depends on. */
export async function* verifyRecords(store: Store, repair: boolean): AsyncGenerator<Finding> {
  const { damagedSets, isComplete, records } = await takeInventory(store);
  if (!isComplete)
    yield { problem: "The Redis user may not run SCAN, so records that are in no index cannot be found." };
  for (const key of damagedSets) {
    // Such a set holds only what can be derived from the records, which are indexed again below.
    if (repair) await store.redis.unlink(key);
    const problem = `It is not a sorted set. ${repair ? "It has been rebuilt." : howToRepair}`;
    yield { record: key, problem, repaired: repair };
  }
  if (repair) {
    await Promise.all([store.humans.reindex(), store.apiKeys.table.reindex()]);
    for await (const tenant of allTenants(store)) await store.forTenant(tenant).humans.reindex();
  }
  for await (const { tenant, name } of records()) {
    const finding = await verify(store.forTenant(tenant), name, repair);
    if (finding) yield finding;
  }
  if (repair) await forgetOlderFamilies(store);
  for await (const family of store.records.archive?.families() ?? []) {
    const { tenant, name } = unqualified(family);
    yield* verifyArchived(store.forTenant(tenant), recordName.parse(name), repair);
  }
}

/** A damaged family is repaired in Redis, like any other, and moves again afterwards. */
async function* verifyArchived(store: Store, root: RecordName, repair: boolean): AsyncGenerator<Finding> {
  if (await store.redis.exists(store.keys.record(root))) return;
  const family = await readArchivedFamily(store, root);
  const problems = await Promise.all(family.map((record) => archivedProblem(store, record)));
  const isRestored = repair && problems.some(Boolean) && (await restoreFamily(store.records, root));
  for (const [position, { name }] of family.entries()) {
    const problem = problems[position];
    const finding = isRestored ? await verify(store, name, true) : undefined;
    const record = store.keys.qualified(name);
    if (finding?.problem || !problem) yield finding ?? { record };
    else if (finding) yield { record, problem: `${problem} It has been filed again.`, repaired: true };
    else yield { record, problem: `${problem} ${howToRepair}` };
  }
}

/**
 * Repairs one fault at a time and then checks again, since one fault can hide another. Returns undefined if the record
 * does not exist.
 */
async function verify(store: Store, name: RecordName, repair: boolean): Promise<Finding | undefined> {
  const repaired = new Map<string, string>();
  const finding = (unrepaired?: string): Finding => ({
    record: store.keys.qualified(name),
    problem: [...[...repaired].flat(), unrepaired].filter(Boolean).join(" ") || undefined,
    repaired: unrepaired === undefined && repaired.size > 0,
  });

  for (let conflicts = 0; conflicts < maxConflicts; ) {
    const record = await readWhole(store, name);
    if (!record) return repaired.size > 0 ? finding() : undefined;
    const fault = await faultOf(store, record);
    if (!fault) return finding();
    // The other records were read after this one, so the fault is real only if this one has not changed since.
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
      if (!isRefusal(error) || error.code === "unavailable") throw error;
      return finding(`${problem} It cannot be repaired yet: ${error.message}`);
    }
  }
  return finding("It kept changing while it was checked. Run `holdpoint doctor` again.");
}

async function faultOf(store: Store, record: WholeRecord): Promise<Fault | undefined> {
  const { name, version, format } = record;
  const isThread = name.startsWith("thread:");
  let thread: IntactThread | undefined;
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
  const indexFaultOf = (unchanged: Change): Promise<Fault | undefined> =>
    indexFault(store, record, writeOf(unchanged));

  // An orphan is stopped before anything that could wake it is repaired.
  if (thread) {
    // A record in an older format was indexed by its stored snapshot, which may differ from the replayed state.
    const indexed = snapshotOf(record) ?? thread.state;
    return (
      snapshotFault(record, thread.state) ??
      (await orphanChildFault(store, thread)) ??
      (await indexFaultOf({
        type: "thread",
        before: { state: indexed, version },
        after: indexed,
        events: [],
      })) ??
      awaitedFault(store, thread)
    );
  }
  if (name.startsWith("request:")) {
    const before = decodeRecord(requestState, name, record);
    return (
      (await orphanRequestFault(store, before)) ??
      indexFaultOf({ type: "request", before, after: before.state, events: [] })
    );
  }
  const before = decodeRecord(letterState, name, record);
  return indexFaultOf({ type: "letter", before, after: before.state });
}
