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

// A commit to a thread broadcasts "." if more is about to happen, and "!" if the thread may have come to rest. That may be
// followed by the new version and the format, then a line with the snapshot (empty if the thread has an owner), and
// then a line for each event.

export interface Tail {
  events: ThreadEvent[];
  /** There are more events to be read. */
  isCut: boolean;
  /** The thread, once it has ended and no worker owns it. Until then, the owner may still store events. */
  ended?: ThreadView;
}

/** Returns the events after `seq`, from the broadcasts if they contain all of them, and otherwise from Redis. */
export async function tailOf(store: Store, id: string, seq: number, broadcasts: string[]): Promise<Tail> {
  return tailFromBroadcasts(broadcasts, id, seq) ?? readTail(store, id, seq);
}

function tailFromBroadcasts(broadcasts: string[], id: string, seq: number): Tail | undefined {
  const lines: string[] = [];
  let snapshot = "";
  // A later broadcast makes up for a hint to read again, since its version shows whether anything was missed.
  for (const broadcast of broadcasts.filter(
    (text, index) => text !== "" || index === broadcasts.length - 1,
  )) {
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
  // On a cluster a redirect can delay `head`, so that it sees a commit which the read of the events missed.
  const events = early.length === 0 && seq < version ? await read() : early;
  const last = seq + events.length;
  // A log that is shorter than the record's version is damaged, and the caller would keep reading for ever.
  if (last < version && events.length === 0)
    throw new HoldpointError("unreadable", `The log of thread:${id} ends early. Run \`holdpoint doctor\`.`);
  return {
    events,
    isCut: last < version,
    ended: isOver && last === version ? await lists.thread(id) : undefined,
  };
}
