import { hasEnded, type ThreadEvent } from "@holdpoint/core";
import { type Store, tailOf } from "@holdpoint/store";
import { z } from "zod";
import { frame, type Watcher } from "./event-stream.ts";

const textDelta = z.object({ step: z.number() });

function pathOf(threadId: string): string {
  return `/v1/threads/${encodeURIComponent(threadId)}`;
}

/**
 * Streams a thread's events, and the model's text as it is written, until the thread has ended. `from` is the position
 * after which to begin, or the whole log of a thread that has just been started.
 */
export function eventWatcher(store: Store, threadId: string, from: number | readonly ThreadEvent[]): Watcher {
  const unsent = typeof from === "number" ? [] : [...from];
  let seq = typeof from === "number" ? from : 0;
  let lastDecidedStep = 0;

  function textUpTo(lastStep: number, deltas: string[]): string {
    let text = "";
    for (let data = deltas[0]; data !== undefined; data = deltas[0]) {
      const { step } = textDelta.parse(JSON.parse(data));
      if (step > lastStep) break;
      deltas.shift();
      if (step > lastDecidedStep) text += frame(data, "event: text");
    }
    return text;
  }

  return {
    topic: `thread:${threadId}`,
    path: `${pathOf(threadId)}/events`,
    isNew: unsent.length > 0,
    async update(broadcasts, deltas) {
      const { events, isCut, ended } = await tailOf(store, threadId, seq + unsent.length, broadcasts);
      let text = "";
      for (const event of [...unsent.splice(0), ...events]) {
        if ("step" in event) text += textUpTo(event.step, deltas);
        if (event.type === "step_decided") lastDecidedStep = event.step;
        text += frame(JSON.stringify({ seq: ++seq, ...event }), `id: ${seq}`);
      }
      if (isCut) return { text, next: "read" };
      text += textUpTo(Infinity, deltas);
      return ended
        ? { text: text + frame(JSON.stringify(ended), "event: end"), next: "end" }
        : { text, next: "wait" };
    },
  };
}

/**
 * Streams the thread's view until the thread has ended. It is read again when the status changes or a caller changes
 * the thread, but not for each step that a worker commits.
 */
export function threadWatcher({ lists }: Store, threadId: string): Watcher {
  let sent = "";
  return {
    topic: `status:thread:${threadId}`,
    path: pathOf(threadId),
    async update() {
      const thread = await lists.thread(threadId);
      const data = JSON.stringify(thread);
      const text = data === sent ? "" : frame(data);
      sent = data;
      return hasEnded(thread.status)
        ? { text: text + frame(data, "event: end"), next: "end" }
        : { text, next: "wait" };
    },
  };
}
