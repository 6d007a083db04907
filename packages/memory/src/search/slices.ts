import { setImmediate } from "node:timers/promises";

const sliceMs = 2;

/** One line for the whole process: however many scopes are busy, one slice runs per turn of the event loop. */
let line: Promise<void> = Promise.resolve();

function nextTick(): Promise<void> {
  line = line.then(() => setImmediate());
  return line;
}

/** Does long work in short slices, so that leases are renewed meanwhile. `items` may change in between. */
export async function inSlices<Item>(
  items: Iterable<Item>,
  work: (item: Item) => void,
  signal?: AbortSignal,
): Promise<void> {
  await nextTick();
  let end = performance.now() + sliceMs;
  for (const item of items) {
    work(item);
    if (performance.now() < end) continue;
    await nextTick();
    signal?.throwIfAborted();
    end = performance.now() + sliceMs;
  }
}
