import { once } from "node:events";
import { filesOfMessage, type Message } from "@holdpoint/core";
import { ModelError } from "@holdpoint/models";

/**
 * A request holds its files several times over: as bytes, as base64 and as JSON. So the model calls of one process may
 * together carry only this much, and further calls wait.
 */
const budgetBytes = 100 * 1024 * 1024;

let usedBytes = 0;
const waiting: { bytes: number; start(): void }[] = [];

function startWaiting(): void {
  for (let [next] = waiting; next && usedBytes + next.bytes <= budgetBytes; [next] = waiting) {
    waiting.shift();
    usedBytes += next.bytes;
    next.start();
  }
}

/** Runs a model call once there is room for the files of its messages. Calls start in the order in which they came. */
export async function withRoomForFiles<Result>(
  messages: readonly Message[],
  signal: AbortSignal,
  call: () => Promise<Result>,
): Promise<Result> {
  const sizes = new Map(messages.flatMap(filesOfMessage).map(({ id, size }) => [id, size]));
  if (sizes.size === 0) return call();
  const bytes = [...sizes.values()].reduce((sum, size) => sum + size);
  if (bytes > budgetBytes)
    throw new ModelError(
      "overflow",
      `The history's files have ${bytes} bytes, and one request may carry ${budgetBytes}.`,
    );
  await new Promise<void>((start) => {
    waiting.push({ bytes, start });
    startWaiting();
  });
  try {
    signal.throwIfAborted();
    // A model that ignores the abort must not keep its room.
    return await Promise.race([call(), once(signal, "abort").then(() => Promise.reject(signal.reason))]);
  } finally {
    usedBytes -= bytes;
    startWaiting();
  }
}
