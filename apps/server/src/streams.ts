import { hasEnded } from "@holdpoint/core";
import { type Store, tailOf } from "@holdpoint/store";
import { z } from "zod";
import { frame, type Watcher } from "./event-stream.ts";

const piece = z.object({ step: z.number() });

function pathOf(threadId: string): string {
  return `/v1/threads/${encodeURIComponent(threadId)}`;
}

/** Events after `after`, and text as it is written, until the thread has ended. */
export function eventWatcher(store: Store, threadId: string, after: number): Watcher {
  let seq = after;
  let decided = 0;

  function textUpTo(lastStep: number, pieces: string[]): string {
    let text = "";
    for (let data = pieces[0]; data !== undefined; data = pieces[0]) {
      const { step } = piece.parse(JSON.parse(data));
      if (step > lastStep) break;
      pieces.shift();
      if (step > decided) text += frame(data, "event: text");
    }
    return text;
  }

  return {
    topic: `thread:${threadId}`,
    path: `${pathOf(threadId)}/events`,
    async update(broadcasts, pieces) {
      const { events, isCut, ended } = await tailOf(store, threadId, seq, broadcasts);
      let text = "";
      for (const event of events) {
        if ("step" in event) text += textUpTo(event.step, pieces);
        if (event.type === "step_decided") decided = event.step;
        text += frame(JSON.stringify({ seq: ++seq, ...event }), `id: ${seq}`);
      }
      if (isCut) return { text, next: "read" };
      text += textUpTo(Infinity, pieces);
      return ended
        ? { text: text + frame(JSON.stringify(ended), "event: end"), next: "end" }
        : { text, next: "wait" };
    },
  };
}

/** The thread itself, each time that it stops or is signalled, until it has ended. Its steps cost this nothing. */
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
