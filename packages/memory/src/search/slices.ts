import { setImmediate } from "node:timers/promises";

const sliceMs = 2;

/** The whole process shares this queue, so only one slice runs per tick, however many scopes are busy. */
let queue: Promise<void> = Promise.resolve();

function nextTick(): Promise<void> {
  queue = queue.then(() => setImmediate());
  return queue;
}

/**
 * Does long work in short slices, so that the worker can renew its leases in between. `items` may change between
 * slices.
 */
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
