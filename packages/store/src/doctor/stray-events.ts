import { initialState, reduce, type ThreadEvent, type ThreadState } from "@holdpoint/core";

/** One way of reading the log up to `position`. */
interface Reading {
  position: number;
  state: ThreadState | undefined;
  strays: number[];
}

const mostSteps = 500_000;

/**
 * Finds the events of a log that its thread never took in: a commit appended them and then failed, and later
 * commits may have come after them. They are those without which the log has `version` events and gives the stored snapshot.
 * Returns their positions. Undefined if there is no such choice, or if choices differ in what they leave out,
 * since a guess could drop a message that was acknowledged.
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
  const open: Reading[] = [{ position: 0, state: undefined, strays: [] }];
  let found: number[] | undefined;
  let steps = 0;

  for (let reading = open.pop(); reading; reading = open.pop()) {
    if (++steps > mostSteps) return undefined;
    const { position, state, strays } = reading;
    const event = log[position];
    if (event) {
      if (strays.length < count) open.push({ position: position + 1, state, strays: [...strays, position] });
      const next = takeIn(state, event);
      if (next && position - strays.length < version)
        open.push({ position: position + 1, state: next, strays });
    } else if (strays.length === count && state && isStored(state)) {
      if (found && contentOf(found) !== contentOf(strays)) return undefined;
      found ??= strays;
    }
  }
  return found;
}

/** Undefined if the event cannot have been stored next: each one changes the state, and no step sees an unsent message. */
function takeIn(state: ThreadState | undefined, event: ThreadEvent): ThreadState | undefined {
  if (!state) return event.type === "thread_started" ? initialState(event) : undefined;
  const next = reduce(state, event);
  return next !== state && next.messagesSeen <= next.messages ? next : undefined;
}
