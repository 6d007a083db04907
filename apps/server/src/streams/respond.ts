import type { ServerResponse } from "node:http";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Stream } from "./stream.ts";

/** Sends a stream over HTTP. Where we hold Node's own response, it goes straight to the socket, which costs far less. */
export function respondWith(
  stream: Stream,
  basePath: string,
  method: string,
  outgoing: ServerResponse | undefined,
): Response {
  const headers = {
    "content-type": "text/event-stream",
    "content-location": basePath + stream.watcher.path,
    // Without `no-transform`, a compressing proxy holds events back until its buffer is full.
    "cache-control": "no-store, no-transform",
    "x-accel-buffering": "no",
    ...stream.watcher.headers,
  };
  if (method === "HEAD" || outgoing?.destroyed) {
    stream.close();
    return new Response(null, { headers });
  }
  if (!outgoing) return new Response(bodyOf(stream), { headers });
  void pump(stream, outgoing.writeHead(200, headers));
  return RESPONSE_ALREADY_SENT;
}

async function pump(stream: Stream, outgoing: ServerResponse): Promise<void> {
  let goOn = (): void => {};
  outgoing.on("drain", () => goOn());
  outgoing.on("close", () => {
    stream.close();
    goOn();
  });
  for (;;) {
    const { text, isLast } = await stream.next();
    if (isLast) return void outgoing.end(text);
    if (!outgoing.write(text) && !outgoing.destroyed) await new Promise<void>((resolve) => (goOn = resolve));
  }
}

function bodyOf(stream: Stream): ReadableStream<Uint8Array> {
  let isCancelled = false;
  return new ReadableStream({
    async pull(controller): Promise<void> {
      const { text, isLast } = await stream.next();
      if (isCancelled) return;
      controller.enqueue(Buffer.from(text));
      if (isLast) controller.close();
    },
    cancel(): void {
      isCancelled = true;
      stream.close();
    },
  });
}
