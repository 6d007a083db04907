import { initialState, reduce, type ThreadEvent, type ThreadState } from "@holdpoint/core";

/** One guess at which of the events before `position` are strays, and the state that the others give. */
interface Candidate {
  position: number;
  state: ThreadState | undefined;
  strays: number[];
}

const maxSteps = 500_000;

/**
 * Finds the positions of stray events: a commit appended them to the log and then failed, so the thread never applied
 * them. Later commits may follow them. Without the strays, the log has `version` events and gives the stored snapshot.
 *
 * Returns undefined if no choice of events does that, or if several choices remove different events, since a guess
 * could drop a message that was acknowledged.
 */
export function findStrays(
  log: ThreadEvent[],
  version: number,
  isStored: (replayed: ThreadState) => boolean,
): number[] | undefined {
  const count = log.length - version;
  const contentOf = (strays: number[]): string =>
    strays
      .map((position) => JSON.stringify({ ...log[position], at: 0 }))
      .sort()
      .join("\n");
  const open: Candidate[] = [{ position: 0, state: undefined, strays: [] }];
  let found: number[] | undefined;
  let steps = 0;

  for (let candidate = open.pop(); candidate; candidate = open.pop()) {
    if (++steps > maxSteps) return undefined;
    const { position, state, strays } = candidate;
    const event = log[position];
    if (event) {
      if (strays.length < count) open.push({ position: position + 1, state, strays: [...strays, position] });
      const next = applyIfPossible(state, event);
      if (next && position - strays.length < version)
        open.push({ position: position + 1, state: next, strays });
    } else if (strays.length === count && state && isStored(state)) {
      if (found && contentOf(found) !== contentOf(strays)) return undefined;
      found ??= strays;
    }
  }
  return found;
}

/**
 * Applies an event, or returns undefined if it cannot have been stored next. A stored event always changes the state,
 * and a step cannot have seen a message that had not arrived.
 */
function applyIfPossible(state: ThreadState | undefined, event: ThreadEvent): ThreadState | undefined {
  if (!state) return event.type === "thread_started" ? initialState(event) : undefined;
  const next = reduce(state, event);
  return next !== state && next.messagesSeen <= next.messages ? next : undefined;
}
