import { setMaxListeners } from "node:events";
import { parse } from "@holdpoint/core";
import type { Caller } from "@holdpoint/operations";
import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Context } from "hono";
import { z } from "zod";
import type { ServerServices } from "./services.ts";

const heartbeatMs = 15_000;
/** How long a busy worker's commits may gather before they are passed on. Any other change goes at once. */
const lingerMs = 25;
/** Beyond this a slow reader misses pieces of text. It still gets the whole of it, in the step's event. */
const piecesBuffered = 2_000;
/** Beyond this, the events are read from Redis instead. */
const broadcastsBuffered = 16;

export const position = z.coerce
  .number()
  .int()
  .min(0)
  .max(2 ** 32);

/** How many events the reader has had. */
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
  /** Of the broadcasts that it needs. */
  topic: string;
  /** Where the same stream can be asked for again. */
  path: string;
  /**
   * Gives what is new. `broadcasts` tell of commits, an empty one of any that may have been missed. `pieces` is the
   * text that has come in, which it may take from.
   */
  update(broadcasts: string[], pieces: string[]): Promise<{ text: string; next: "wait" | "read" | "end" }>;
}

/** Server-sent events about one thread, written straight to the socket. `open` is run only if there is room for them. */
export async function watchThread(
  c: Context,
  services: ServerServices,
  caller: Caller,
  open: () => Promise<Watcher>,
): Promise<Response> {
  const { store, quotas, stopping, auth } = services;
  const { outgoing } = c.env as HttpBindings;
  const leave = quotas.openStream(caller.keyId);
  const watcher = await open().catch((error: unknown) => {
    leave();
    throw error;
  });
  if (c.req.method === "HEAD" || outgoing.destroyed) {
    leave();
    return c.body(null, 200, { "content-type": "text/event-stream" });
  }

  const pieces: string[] = [];
  let broadcasts: string[] = [];
  let [isDue, isOver] = [false, stopping.aborted];
  let linger: NodeJS.Timeout | undefined;
  let wake = (): void => {};
  const woken = (): Promise<void> => new Promise((resolve) => (wake = resolve));
  const end = (): void => {
    isOver = true;
    wake();
  };
  function hurry(): void {
    clearTimeout(linger);
    linger = undefined;
    isDue = true;
    wake();
  }
  function hear(message: string): void {
    const isText = message.startsWith("{");
    if (!isText) broadcasts = broadcasts.length < broadcastsBuffered ? [...broadcasts, message] : [""];
    else if (pieces.length < piecesBuffered) pieces.push(message);
    // Text comes after the events before it, so those cannot linger.
    if (message.startsWith(".")) linger ??= setTimeout(hurry, lingerMs);
    else hurry();
  }

  async function pump(): Promise<void> {
    let isFirst = true;
    while (!isOver) {
      if (outgoing.writableNeedDrain || !isDue) {
        await woken();
        continue;
      }
      isDue = false;
      const { text, next } = await watcher.update(broadcasts.splice(0), pieces);
      if (next === "end") return void outgoing.end(text);
      // The headers leave with the first write, so there has to be one.
      if (text || isFirst) outgoing.write(text || ":\n\n");
      isFirst = false;
      if (next === "read") hear("");
    }
  }

  const unsubscribe = store.pubsub.subscribe(watcher.topic, hear);
  const heartbeat = setInterval(() => {
    // Also the time to broadcast a revoked key, or a change whose broadcast was lost.
    auth.callerOf(c).then(() => !outgoing.writableEnded && outgoing.write(":\n\n"), end);
    hear("");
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
    // The reader reconnects, and is then told what is wrong with a proper status.
    .catch(() => {})
    .finally(() => {
      clearInterval(heartbeat);
      clearTimeout(linger);
      stopping.removeEventListener("abort", end);
      unsubscribe();
      leave();
      outgoing.end();
    });
  return RESPONSE_ALREADY_SENT;
}
