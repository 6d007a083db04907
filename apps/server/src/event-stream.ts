import { setMaxListeners } from "node:events";
import { parse } from "@holdpoint/core";
import type { Caller } from "@holdpoint/operations";
import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Context } from "hono";
import { z } from "zod";
import type { ServerServices } from "./services.ts";

const heartbeatMs = 15_000;
/** How long events are batched while more are about to follow. Once the thread waits or ends, they are sent at once. */
const lingerMs = 100;
/** A reader that falls further behind than this misses text deltas. It still gets the full text in the step's event. */
const maxBufferedDeltas = 2_000;
/** If more broadcasts than this pile up, they are dropped and the events are read from Redis instead. */
const maxBufferedBroadcasts = 16;

export const position = z.coerce
  .number()
  .int()
  .min(0)
  .max(2 ** 32);

/** Returns how many events the reader already has, from the Last-Event-ID header or else from the cursor. */
export function positionIn(c: Context, cursor?: string): number {
  return parse(position, c.req.header("last-event-id") || cursor || 0, "The cursor");
}

export function wantsStream(c: Context): boolean {
  return c.req.header("accept")?.includes("text/event-stream") ?? false;
}

export function frame(data: string, field = ""): string {
  return `${field && `${field}\n`}data: ${data}\n\n`;
}

export interface Watcher {
  /** The pub/sub topic whose broadcasts trigger an update. */
  topic: string;
  /** The path at which a reader can reconnect to the same stream. */
  path: string;
  /** The thread has just been started, so its first events can wait for those that follow. */
  isNew?: boolean;
  /**
   * Returns the text to send next. `broadcasts` describe the commits since the last update, and an empty string among
   * them means that some may have been missed. `deltas` holds the model's streamed text, and the watcher removes the
   * deltas that it has handled.
   */
  update(broadcasts: string[], deltas: string[]): Promise<{ text: string; next: "wait" | "read" | "end" }>;
}

/**
 * Streams server-sent events about one thread, straight to the socket. `open` runs only if the caller's quota allows
 * another stream.
 */
export async function watchThread(
  c: Context,
  services: ServerServices,
  caller: Caller,
  open: () => Promise<Watcher>,
): Promise<Response> {
  const { store, quotas, stopping, auth } = services;
  const { outgoing } = c.env as HttpBindings;
  const freeSlot = quotas.openStream(caller.keyId);
  const watcher = await open().catch((error: unknown) => {
    freeSlot();
    throw error;
  });
  if (c.req.method === "HEAD" || outgoing.destroyed) {
    freeSlot();
    return c.body(null, 200, { "content-type": "text/event-stream" });
  }

  const deltas: string[] = [];
  let broadcasts: string[] = [];
  let [isFirst, isDue, isOver] = [true, false, stopping.aborted];
  let linger: NodeJS.Timeout | undefined;
  let wake = (): void => {};
  const woken = (): Promise<void> => new Promise((resolve) => (wake = resolve));
  const end = (): void => {
    isOver = true;
    wake();
  };
  function updateNow(): void {
    clearTimeout(linger);
    linger = undefined;
    isDue = true;
    wake();
  }
  function onBroadcast(message: string): void {
    const isText = message.startsWith("{");
    if (!isText) broadcasts = broadcasts.length < maxBufferedBroadcasts ? [...broadcasts, message] : [""];
    else if (deltas.length < maxBufferedDeltas) deltas.push(message);
    // "." marks a commit that more will follow, which can wait. Anything else triggers an update at once. That includes
    // a text delta, which must be sent after the events that precede it.
    if (message.startsWith(".") || (message === "" && watcher.isNew && isFirst))
      linger ??= setTimeout(updateNow, lingerMs);
    else updateNow();
  }

  async function pump(): Promise<void> {
    while (!isOver) {
      if (outgoing.writableNeedDrain || !isDue) {
        await woken();
        continue;
      }
      isDue = false;
      const { text, next } = await watcher.update(broadcasts.splice(0), deltas);
      if (next === "end") return void outgoing.end(text);
      // Node sends the headers with the first write, so the first update writes a comment if it has no text.
      if (text || isFirst) outgoing.write(text || ":\n\n");
      isFirst = false;
      if (next === "read") onBroadcast("");
    }
  }

  const unsubscribe = store.pubsub.subscribe(watcher.topic, onBroadcast);
  const heartbeat = setInterval(() => {
    // The heartbeat also detects a revoked API key, and any change whose broadcast was lost.
    auth.callerOf(c).then(() => !outgoing.writableEnded && outgoing.write(":\n\n"), end);
    onBroadcast("");
  }, heartbeatMs);
  setMaxListeners(0, stopping);
  stopping.addEventListener("abort", end);
  outgoing.on("close", end).on("drain", () => wake());
  outgoing.writeHead(200, {
    "content-type": "text/event-stream",
    "content-location": watcher.path,
    "x-accel-buffering": "no",
  });
  void pump()
    // An error just ends the stream. The reader reconnects, and then gets the error with a proper HTTP status.
    .catch(() => {})
    .finally(() => {
      clearInterval(heartbeat);
      clearTimeout(linger);
      stopping.removeEventListener("abort", end);
      unsubscribe();
      freeSlot();
      outgoing.end();
    });
  return RESPONSE_ALREADY_SENT;
}
