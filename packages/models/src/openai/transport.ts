import { type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";

const ignore = (): void => {};
const bodies = new WeakMap<Response, IncomingMessage>();

/**
 * Implements as much of `fetch` as the SDK needs, over node:http. The built-in `fetch` uses several times the CPU and
 * memory, and gives up on a reply after five minutes whatever `timeoutMs` says. Read the body with `bodyOf`.
 */
export async function plainFetch(url: string | URL | Request, init: RequestInit = {}): Promise<Response> {
  const { method, signal, body } = init;
  const headers = { ...Object.fromEntries(new Headers(init.headers)), "accept-encoding": "identity" };
  const send = String(url).toLowerCase().startsWith("https:") ? secureRequest : plainRequest;
  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    send(String(url), { method, headers, signal: signal ?? undefined }, resolve)
      .on("error", reject)
      // Node leaves a kept-alive socket without an error listener for one tick, and an abort during that tick would
      // crash the process.
      .on("socket", (socket) => socket.off("error", ignore).on("error", ignore))
      .end(body);
  });
  const fields = Object.entries(incoming.headers).map(([name, value]) => [name, String(value)]);
  const response = new Response(null, { status: incoming.statusCode, headers: fields });
  bodies.set(response, incoming);
  return response;
}

/** Returns the body of a response from `plainFetch` or from a user's own `fetch`. */
export function bodyOf(response: Response): AsyncIterable<Uint8Array> {
  return bodies.get(response) ?? response.body ?? new Blob([]).stream();
}
