import { HoldpointError } from "@holdpoint/core";

export interface Exchange {
  method?: "GET" | "POST" | "DELETE";
  query?: object;
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** Whether it may be sent again when no answer came. Reads always may. */
  repeatable?: boolean;
}

/** Server-sent events that have begun to arrive. */
export interface EventStream {
  /** The path at which the same stream can be asked for again. */
  location: string | undefined;
  text: AsyncIterable<string>;
  close(): void;
}

/**
 * How a client reaches Holdpoint. Each method makes one try at a route of the API, and throws a `HoldpointError` if it
 * is refused or gets no answer. Retrying and reconnecting are the client's job.
 */
export interface Transport {
  json(path: string, exchange: Exchange): Promise<unknown>;
  stream(path: string, exchange: Exchange): Promise<EventStream>;
  /** The W3C `traceparent` under which a thread that is started now is to be traced. */
  traceparent?(): string | undefined;
}

const retryDelaysMs = [200, 1_000, 3_000];

/** Calls a route, and tries again where that is safe. The reply is not checked, so that it may be newer than the client. */
export function callRoute<Reply>(
  transport: Transport,
  path: string,
  exchange: Exchange = {},
): Promise<Reply> {
  return retrying(exchange, () => transport.json(path, exchange)) as Promise<Reply>;
}

export async function retrying<Value>(exchange: Exchange, attempt: () => Promise<Value>): Promise<Value> {
  const { method = "GET", repeatable = method === "GET", signal } = exchange;
  for (let tries = 0; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      const delayMs = retryDelaysMs[tries];
      if (!repeatable || delayMs === undefined || !isPassing(error)) throw error;
      await sleep(delayMs, signal);
    }
  }
}

/** Whether the same request may work if it is sent again later. */
export function isPassing(error: unknown): boolean {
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
