import { HoldpointError } from "@holdpoint/core/without-zod";

export interface Exchange {
  method?: "GET" | "POST" | "DELETE";
  query?: object;
  /** A `Blob` is sent as it is, and anything else as JSON. */
  body?: unknown;
  headers?: Record<string, string>;
  /** Headers that are left out when the request is sent again. */
  firstTryHeaders?: Record<string, string>;
  signal?: AbortSignal;
  /** Whether the request may be sent again after a transient error. True by default for a GET. */
  repeatable?: boolean;
}

/** An open stream of server-sent events. */
export interface EventStream {
  /** The path at which the same stream can be asked for again. */
  location: string | undefined;
  text: AsyncIterable<string>;
  close(): void;
}

/**
 * How a client reaches Holdpoint. Each method makes one attempt to call a route of the API, and throws a
 * `HoldpointError` if the call is refused or gets no response. The client does all retrying and reconnecting.
 */
export interface Transport {
  json(path: string, exchange: Exchange): Promise<unknown>;
  bytes(path: string, exchange: Exchange): Promise<Uint8Array>;
  stream(path: string, exchange: Exchange): Promise<EventStream>;
  /** Returns the W3C `traceparent` for a thread that is started now. */
  traceparent?(): string | undefined;
}

/** A transport that adds headers to every call of another. */
export function withHeaders(transport: Transport, headers: Record<string, string>): Transport {
  const add = (exchange: Exchange): Exchange => ({
    ...exchange,
    headers: { ...headers, ...exchange.headers },
  });
  return {
    json: (path, exchange) => transport.json(path, add(exchange)),
    bytes: (path, exchange) => transport.bytes(path, add(exchange)),
    stream: (path, exchange) => transport.stream(path, add(exchange)),
    traceparent: () => transport.traceparent?.(),
  };
}

/** A browser has `randomUUID` only on HTTPS pages and on localhost. */
export function newIdempotencyKey(): string {
  return crypto.randomUUID?.() ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
}

const retryDelaysMs = [200, 1_000, 3_000];

/**
 * Calls a route, and retries where that is safe. The reply is not validated, so the server may be newer than the
 * client.
 */
export function callRoute<Reply>(
  transport: Transport,
  path: string,
  exchange: Exchange = {},
): Promise<Reply> {
  return retrying(exchange, (sent) => transport.json(path, sent)) as Promise<Reply>;
}

export async function retrying<Value>(
  exchange: Exchange,
  attempt: (sent: Exchange) => Promise<Value>,
): Promise<Value> {
  const { method = "GET", repeatable = method === "GET", signal, headers, firstTryHeaders } = exchange;
  for (let tries = 0; ; tries++) {
    try {
      return await attempt(
        tries === 0 && firstTryHeaders
          ? { ...exchange, headers: { ...headers, ...firstTryHeaders } }
          : exchange,
      );
    } catch (error) {
      signal?.throwIfAborted();
      const delayMs = retryDelaysMs[tries];
      if (!repeatable || delayMs === undefined || !isTransient(error)) throw error;
      await sleep(delayMs, signal);
    }
  }
}

/** Whether the same request may work if it is sent again later. */
export function isTransient(error: unknown): boolean {
  return (
    error instanceof HoldpointError &&
    ["unavailable", "rate_limited", "too_many_streams"].includes(error.code)
  );
}

/** Rejects with the signal's reason as soon as it is aborted. */
export function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, ms);
    signal?.addEventListener("abort", abort, { once: true });
  });
}
