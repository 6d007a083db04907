import { hasEnded, parse, type ThreadView } from "@holdpoint/core";
import type { ChangeFeed, EventUpdate, Feed } from "@holdpoint/operations";
import { z } from "zod";
import { frame, type Watcher } from "./stream.ts";

export const position = z.coerce
  .number()
  .int()
  .min(0)
  .max(2 ** 32);

/** Returns how many events the reader already has, from the Last-Event-ID header or else from the cursor. */
export function positionIn(lastEventId: string | undefined, cursor?: string): number {
  return parse(position, lastEventId || cursor || 0, "The cursor");
}

const textDelta = z.object({ step: z.number() });

function pathOf(threadId: string): string {
  return `/v1/threads/${encodeURIComponent(threadId)}`;
}

/** Streams a thread's events, and the model's text as it is written, until the thread has ended. */
export function eventWatcher(feed: Feed<EventUpdate>, isNew = false): Watcher {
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
    feed,
    path: `${pathOf(feed.threadId)}/events`,
    isNew,
    async update(broadcasts, deltas) {
      const { events, isCut, ended } = await feed.read(broadcasts);
      let text = "";
      for (const event of events) {
        if ("step" in event) text += textUpTo(event.step, deltas);
        if (event.type === "step_decided") lastDecidedStep = event.step;
        text += frame(JSON.stringify(event), event.childId ? "event: child" : `id: ${event.seq}`);
      }
      if (isCut) return { text, next: "read" };
      text += textUpTo(Infinity, deltas);
      return ended
        ? { text: text + frame(JSON.stringify(ended), "event: end"), next: "end" }
        : { text, next: "wait" };
    },
  };
}

/** Streams the thread's view until the thread has ended. */
export function threadWatcher(feed: Feed<ThreadView>): Watcher {
  let sent = "";
  return {
    feed,
    path: pathOf(feed.threadId),
    async update(broadcasts) {
      const thread = await feed.read(broadcasts);
      const data = JSON.stringify(thread);
      const text = data === sent ? "" : frame(data);
      sent = data;
      return hasEnded(thread.status)
        ? { text: text + frame(data, "event: end"), next: "end" }
        : { text, next: "wait" };
    },
  };
}

/** Streams the names of the lists that change, for as long as the reader stays. */
export function changeWatcher(feed: ChangeFeed): Watcher {
  return {
    feed,
    path: "/v1/changes",
    async update(broadcasts) {
      const lists = await feed.read(broadcasts);
      return { text: lists.map((list) => frame(JSON.stringify({ list }))).join(""), next: "wait" };
    },
  };
}
