import { HoldpointError } from "@holdpoint/core/without-zod";
import { createParser, type EventSourceMessage } from "eventsource-parser";
import { type EventStream, isTransient, sleep, type Transport } from "./transport.ts";

export interface StreamOptions {
  /** The `seq` of the last event already seen. */
  after?: number;
  signal?: AbortSignal;
}

const reconnectMs = 500;
const giveUpMs = 5 * 60_000;

/** Follows a server-sent stream to its end, picking up where it left off if the connection breaks. */
export async function* follow<Item>(
  transport: Transport,
  path: string,
  options: StreamOptions,
  opened?: EventStream,
): AsyncGenerator<Item> {
  const { signal } = options;
  let after = options.after ?? 0;
  let heardAt = Date.now();
  // The descendants' pending requests are sent again on each connection.
  const ofChildren = new Set<string>();
  for (let response = opened; ; response = undefined) {
    try {
      const headers = { accept: "text/event-stream", "last-event-id": String(after) };
      const messages: EventSourceMessage[] = [];
      const parser = createParser({ onEvent: (message) => messages.push(message) });
      let isOver = false;
      // The response is read to its end, so that the connection can be reused.
      for await (const piece of (response ?? (await transport.stream(path, { headers, signal }))).text) {
        heardAt = Date.now();
        parser.feed(piece);
        for (const { event, id, data } of messages.splice(0)) {
          if (id) after = Number(id);
          if (event === "end") isOver = true;
          else if (event !== "child" || isNew(ofChildren, JSON.parse(data))) yield JSON.parse(data);
        }
      }
      if (isOver) return;
    } catch (error) {
      signal?.throwIfAborted();
      // Any error other than a `HoldpointError` means that a working connection broke, so the time limit starts again.
      if (!(error instanceof HoldpointError)) heardAt = Date.now();
      else if (!isTransient(error) || Date.now() - heardAt > giveUpMs) throw error;
    }
    await sleep(reconnectMs, signal);
  }
}

function isNew(seen: Set<string>, { type, requestId }: { type: string; requestId: string }): boolean {
  return seen.size < seen.add(`${type} ${requestId}`).size;
}
