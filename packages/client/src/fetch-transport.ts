import { HoldpointError } from "@holdpoint/core/without-zod";
import { refusalIn, replyIn, silenceMs, unreachable, urlOf } from "./http.ts";
import type { EventStream, Exchange, Transport } from "./transport.ts";

export interface BrowserClientOptions {
  /** Where Holdpoint is, with its base path. On a page of the same origin, the path is enough. */
  url: string;
  /** A token, or a function that gets one from your backend. That is called again when its token has expired. */
  key: string | (() => string | Promise<string>);
}

/** An upload sends for a long time before anything comes back. */
const uploadMs = 600_000;

/** One call, which is aborted by its caller's signal or by silence. */
class Attempt {
  private readonly controller = new AbortController();
  private readonly given: AbortSignal | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  readonly signal = this.controller.signal;

  constructor(given: AbortSignal | undefined) {
    given?.throwIfAborted();
    given?.addEventListener("abort", this.end);
    this.given = given;
  }

  async within<Value>(ms: number, work: Promise<Value>): Promise<Value> {
    this.timer = setTimeout(this.end, ms);
    return work.finally(() => clearTimeout(this.timer));
  }

  readonly end = (): void => {
    this.given?.removeEventListener("abort", this.end);
    this.controller.abort();
  };
}

/** Reaches a server with `fetch`, as a browser must. */
export class FetchTransport implements Transport {
  private readonly url: string;
  private readonly key: BrowserClientOptions["key"];
  private secret: Promise<string> | undefined;

  constructor({ url, key }: BrowserClientOptions) {
    if (typeof url !== "string")
      throw new HoldpointError("invalid", "The client needs the `url` of Holdpoint.");
    if (!key) throw new HoldpointError("unauthorized", "The client has no key: pass a token as `key`.");
    this.url = url.replace(/\/+$/, "");
    this.key = key;
  }

  async json(path: string, exchange: Exchange): Promise<unknown> {
    return replyIn(this.url, await this.read(path, exchange, (response) => response.text()));
  }

  async bytes(path: string, exchange: Exchange): Promise<Uint8Array> {
    return new Uint8Array(await this.read(path, exchange, (response) => response.arrayBuffer()));
  }

  async stream(path: string, exchange: Exchange): Promise<EventStream> {
    const attempt = new Attempt(exchange.signal);
    const { body, headers } = await this.send(path, exchange, attempt).catch((error: unknown) => {
      attempt.end();
      throw error;
    });
    // Safari cannot iterate over a stream, so it is read by hand.
    async function* text(): AsyncGenerator<string> {
      const [reader, decoder] = [body?.getReader(), new TextDecoder()];
      try {
        while (reader) {
          const { done, value } = await attempt.within(silenceMs, reader.read());
          if (done) return;
          yield decoder.decode(value, { stream: true });
        }
      } finally {
        attempt.end();
      }
    }
    return { location: headers.get("content-location") ?? undefined, text: text(), close: attempt.end };
  }

  private async read<Body>(
    path: string,
    exchange: Exchange,
    take: (response: Response) => Promise<Body>,
  ): Promise<Body> {
    const attempt = new Attempt(exchange.signal);
    try {
      return await this.orUnreachable(
        attempt.within(uploadMs, take(await this.send(path, exchange, attempt))),
      );
    } finally {
      attempt.end();
    }
  }

  /** Returns a 2xx response. A call that is refused with 401 has done nothing, so it is safe to send again. */
  private async send(
    path: string,
    exchange: Exchange,
    attempt: Attempt,
    isSecondTry = false,
  ): Promise<Response> {
    const { method = "GET", body, headers } = exchange;
    const { key } = this;
    this.secret ??= (async () => (typeof key === "function" ? key() : key))();
    const used = this.secret;
    const forget = (): void => {
      if (this.secret === used) this.secret = undefined;
    };
    const secret = await used.catch((error: unknown) => {
      forget();
      throw unreachable(this.url, error, "The function that gets its token has failed.");
    });
    const isFile = body instanceof Blob;
    const request = {
      method,
      headers: { authorization: `Bearer ${secret.trim()}`, "content-type": "application/json", ...headers },
      body: isFile ? body : JSON.stringify(body),
      signal: attempt.signal,
    };
    const response = await this.orUnreachable(
      attempt.within(isFile ? uploadMs : silenceMs, fetch(urlOf(this.url, path, exchange), request)),
    );
    if (response.ok) return response;
    const text = await this.orUnreachable(attempt.within(silenceMs, response.text()));
    if (response.status === 401) forget();
    if (response.status === 401 && typeof key === "function" && !isSecondTry)
      return this.send(path, exchange, attempt, true);
    throw refusalIn(this.url, response.status, text);
  }

  private orUnreachable<Value>(work: Promise<Value>): Promise<Value> {
    const advice = "Is the server running, and is this page's origin in HOLDPOINT_ALLOWED_ORIGINS?";
    return work.catch((error: unknown) => Promise.reject(unreachable(this.url, error, advice)));
  }
}
