import { pipeline, type Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createUnzip } from "node:zlib";

const bodies = new WeakMap<Response, Readable>();
const decoders: Record<string, () => Transform> = {
  gzip: createUnzip,
  deflate: createUnzip,
  br: createBrotliDecompress,
};

/**
 * Returns as much of `fetch` as the SDK needs, over undici's plain client, which follows HTTPS_PROXY, HTTP_PROXY and
 * NO_PROXY. A full `fetch` uses several times the CPU and memory. Read the body with `bodyOf`.
 */
export async function plainFetch(): Promise<typeof fetch> {
  const { EnvHttpProxyAgent, request } = await import("undici");
  // The model's own timeouts apply instead of undici's five minutes.
  const dispatcher = new EnvHttpProxyAgent({ headersTimeout: 0, bodyTimeout: 0, proxyTunnel: false });
  return async (url, { method = "POST", signal, body, headers: given } = {}) => {
    // Compression would make some gateways hold a stream back. Others compress all the same.
    const headers = { ...Object.fromEntries(new Headers(given)), "accept-encoding": "identity" };
    const reply = await request(String(url), { dispatcher, method, headers, signal, body: String(body) });
    const fields = Object.entries(reply.headers).map(([name, value]): [string, string] => [
      name,
      String(value),
    ]);
    const response = new Response(null, { status: reply.statusCode, headers: fields });
    const decoder = decoders[response.headers.get("content-encoding")?.toLowerCase() ?? ""];
    // Whoever reads the body gets its errors. One that comes before or after must not end the process.
    reply.body.on("error", () => {});
    bodies.set(response, decoder ? pipeline(reply.body, decoder(), () => {}) : reply.body);
    return response;
  };
}

/** Returns the body of a response from `plainFetch` or from a user's own `fetch`. */
export function bodyOf(response: Response): AsyncIterable<Uint8Array> {
  return bodies.get(response) ?? response.body ?? new Blob([]).stream();
}
