import { fold, reduce, replay, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import { clock } from "../clock.ts";
import { type Writes, writeOf, writesFor } from "../commit/writes.ts";
import type { Store } from "../store.ts";
import type { WholeRecord } from "../transfer/families.ts";
import type { Fault } from "./fault.ts";
import { agreesWith, snapshotOf } from "./inspect.ts";
import { findStrays } from "./stray-events.ts";

/** Checks a snapshot against the replayed log. The repair rebuilds the snapshot. */
export function snapshotFault(record: WholeRecord, after: ThreadState): Fault | undefined {
  if (agreesWith(record, snapshotOf(record), after)) return undefined;
  const problem = "Its snapshot differs from its log.";
  // An owner would write its own copy over the repair.
  if (record.owned) return { problem: `${problem} A worker has it: run the repair once it has let go.` };
  const before = { state: { ...after }, version: record.version };
  const write = writeOf({ type: "thread", before, after, events: [] });
  const writes = async (): Promise<Writes> => [{ ...write, skip: write.skip ?? 0 }];
  return { problem, repair: { done: "It has been rebuilt.", writes } };
}

/**
 * Handles a log that is longer than the record's version. The repair removes the stray events, which the thread never
 * applied. Replaying them instead would change the meaning of later events: after a stray pause, a call that ran would
 * count as not started.
 */
export function longLogFault(store: Store, record: WholeRecord, log: ThreadEvent[]): Fault {
  const { version } = record;
  const problem = `Its log has ${log.length} events, not ${version}.`;
  const snapshot = snapshotOf(record);
  const strays = findStrays(log, version, (replayed) => agreesWith(record, snapshot, replayed));
  if (!strays)
    return {
      problem: `${problem} It is not certain which are too many. Restore it from an export, or delete it.`,
    };

  const writes = async (): Promise<Writes> => {
    const state = replay(log.filter((_, position) => !strays.includes(position)));
    const { state: after, applied } = fold(reduce, state, stopsAmong(log, strays));
    const [write, ...others] = await writesFor(store.records, {
      type: "thread",
      before: { state, version },
      after,
      events: applied,
    });
    const kept = record.log.filter((_, position) => !strays.includes(position));
    return [{ ...write, replacesLog: true, events: [...kept, ...(write.events ?? [])] }, ...others];
  };
  const types = [...new Set(strays.map((position) => log[position]?.type))].join(", ");
  return {
    problem,
    repair: { done: `What failed commits had left in it was taken out (${types}).`, writes },
  };
}

/**
 * Returns the stray cancels and pauses that must be applied again, so that a repair does not restart a thread that
 * someone tried to stop. Those that were followed by a resume or a message are left out.
 */
function stopsAmong(log: ThreadEvent[], strays: number[]): ThreadEvent[] {
  const lastContinued = log.findLastIndex(
    ({ type }, position) =>
      ["thread_resumed", "message_received"].includes(type) && !strays.includes(position),
  );
  return log
    .filter((_, position) => position > lastContinued && strays.includes(position))
    .filter(({ type }) => type === "thread_cancelled" || type === "thread_paused")
    .map((event) => ({ ...event, at: clock.now() }));
}
