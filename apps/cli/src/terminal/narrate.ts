import type { StreamItem, ThreadHandle } from "@holdpoint/client";
import { hasEnded, type ThreadEvent } from "@holdpoint/core";
import { readList } from "../process/connect.ts";
import { Narrator } from "./narrator.ts";
import { type Output, printJson } from "./print.ts";

/** With --json, a program gets the thread's own log: one event a line, with each `seq` once. */
function printerFor({ json }: Output): (item: StreamItem) => void {
  const narrator = new Narrator();
  return (item) => {
    if (!json) narrator.print(item);
    else if (item.type !== "text" && !item.childId) printJson(item);
  };
}

/** Prints a thread until it ends. */
export async function narrate(thread: ThreadHandle, output: Output, signal?: AbortSignal): Promise<void> {
  const print = printerFor(output);
  for await (const item of thread.stream({ signal })) print(item);
  if ((await thread.get()).status !== "completed") process.exitCode = 1;
}

/** Prints a thread until it ends, pauses, or waits for a person or a signal. Returns whether it has ended. */
export async function narrateUntilAtRest(
  thread: ThreadHandle,
  output: Output,
  signal: AbortSignal,
): Promise<boolean> {
  const print = printerFor(output);
  const rested = new AbortController();
  let seen = 0;
  async function follow(): Promise<void> {
    try {
      for await (const item of thread.stream({ signal: rested.signal })) {
        print(item);
        if (item.type !== "text") seen = item.seq;
      }
    } catch (error) {
      if (!rested.signal.aborted) throw error;
    }
  }
  const [{ status }] = await Promise.all([thread.wait({ signal }).finally(() => rested.abort()), follow()]);
  // The stream may not have delivered the last events yet.
  const path = `/v1/threads/${encodeURIComponent(thread.id)}/events`;
  for (const event of await readList<ThreadEvent & { seq: number }>(path, { cursor: seen })) print(event);
  if (hasEnded(status) && status !== "completed") process.exitCode = 1;
  return hasEnded(status);
}
