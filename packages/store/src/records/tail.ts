import {
  HoldpointError,
  hasEnded,
  limits,
  type ThreadEvent,
  type ThreadView,
  threadState,
  viewOfThread,
} from "@holdpoint/core";
import { decodeLog } from "../commit/load.ts";
import { decode, formatVersion } from "../format/format.ts";
import type { Store } from "../store.ts";

// A commit to a thread publishes "." if its owner is still at work, and otherwise "!". It may go on with the new
// version and the format, and then lines: the snapshot if the thread has no owner, and each of the events.

export interface Tail {
  events: ThreadEvent[];
  /** There are more events to be read. */
  isCut: boolean;
  /** The thread, once it has ended and no worker has last words to store. */
  ended?: ThreadView;
}

/** What follows event `seq`: from the broadcasts if they tell all of it, and otherwise from Redis. */
export async function tailOf(store: Store, id: string, seq: number, broadcasts: string[]): Promise<Tail> {
  return toldBy(broadcasts, id, seq) ?? readTail(store, id, seq);
}

function toldBy(broadcasts: string[], id: string, seq: number): Tail | undefined {
  const lines: string[] = [];
  let snapshot = "";
  for (const broadcast of broadcasts) {
    const [head = "", state, ...events] = broadcast.split("\n");
    const [version, format] = head.slice(1).split(" ");
    const missing = Number(version) - seq - lines.length;
    if (state === undefined || Number(format) !== formatVersion || missing > events.length) return undefined;
    if (missing < 0) continue;
    lines.push(...events.slice(events.length - missing));
    snapshot = state;
  }
  const state = snapshot ? decode(threadState, snapshot, `The record thread:${id}`) : undefined;
  return {
    events: decodeLog(`thread:${id}`, lines, seq),
    isCut: false,
    ended: state && hasEnded(state.phase) ? viewOfThread(state, false) : undefined,
  };
}

async function readTail({ threads, lists }: Store, id: string, seq: number): Promise<Tail> {
  const read = (): Promise<ThreadEvent[]> => threads.events(id, seq, limits.pageSize);
  const [{ version, isOver }, early] = await Promise.all([threads.head(id), read()]);
  // On a cluster a redirect can delay the first read, so that it sees a commit which the second did not.
  const events = early.length === 0 && seq < version ? await read() : early;
  const last = seq + events.length;
  // A log that is shorter than its record says is damaged, and reading on would never end.
  if (last < version && events.length === 0)
    throw new HoldpointError("unreadable", `The log of thread:${id} ends early. Run \`holdpoint doctor\`.`);
  return {
    events,
    isCut: last < version,
    ended: isOver && last === version ? await lists.thread(id) : undefined,
  };
}
