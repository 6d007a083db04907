import type { EventStream, Exchange, Transport } from "@holdpoint/client";
import { refusalIn, replyIn, silenceMs, unreachable, urlOf } from "@holdpoint/client";
import { HoldpointError } from "@holdpoint/core";
import { isSpanContextValid, trace } from "@opentelemetry/api";
import type { Dispatcher } from "undici";

export interface ClientOptions {
  /** The server's URL. By default `HOLDPOINT_URL`, or else http://127.0.0.1:4650. */
  url?: string;
  /** The API key. By default `HOLDPOINT_KEY`. */
  key?: string;
}

type Reply = Dispatcher.ResponseData;
const dispatchers = new Map<boolean, Promise<Dispatcher>>();

/** A server on this machine, as the default one is, is never reached through a proxy. */
function dispatcherFor({ hostname }: URL): Promise<Dispatcher> {
  const isLocal = /^(localhost|127\.[\d.]+|\[::1\])$/.test(hostname);
  const options = { headersTimeout: silenceMs, bodyTimeout: silenceMs };
  const dispatcher =
    dispatchers.get(isLocal) ??
    import("undici").then(({ Agent, EnvHttpProxyAgent }) =>
      isLocal ? new Agent(options) : new EnvHttpProxyAgent({ ...options, proxyTunnel: false }),
    );
  dispatchers.set(isLocal, dispatcher);
  return dispatcher;
}

/** Reaches a server with undici's plain client, which costs a fraction of what `fetch` does for each request. */
export class NodeTransport implements Transport {
  private readonly url: string;
  private readonly key: string;
  private readonly headers: Record<string, string>;

  constructor(
    { url = process.env.HOLDPOINT_URL, key = process.env.HOLDPOINT_KEY }: ClientOptions,
    headers: Record<string, string> = {},
  ) {
    this.headers = headers;
    if (!key)
      throw new HoldpointError("unauthorized", "The client has no key: pass `key`, or set HOLDPOINT_KEY.");
    this.url = (url || "http://127.0.0.1:4650").replace(/\/+$/, "");
    this.key = key.trim();
    if (!/^https?:\/\/[^@]+$/.test(this.url) || !URL.canParse(this.url)) {
      throw new HoldpointError(
        "invalid",
        "The server's URL must look like http://host:port or https://host.",
      );
    }
  }

  readonly traceparent = activeTraceparent;

  async json(path: string, exchange: Exchange): Promise<unknown> {
    const { body } = await this.send(path, exchange);
    return replyIn(this.url, await body.text().catch(this.unreachable));
  }

  async bytes(path: string, exchange: Exchange): Promise<Uint8Array> {
    const { body } = await this.send(path, exchange);
    return body.bytes().catch(this.unreachable);
  }

  async stream(path: string, exchange: Exchange): Promise<EventStream> {
    const { headers, body } = await this.send(path, exchange);
    async function* text(): AsyncGenerator<string> {
      const decoder = new TextDecoder();
      for await (const piece of body) yield decoder.decode(piece, { stream: true });
    }
    return {
      location: headers["content-location"]?.toString(),
      text: text(),
      close: () => void body.destroy(),
    };
  }

  /** Returns a 2xx reply whose body has not been read yet. Throws for any other status. */
  async send(path: string, exchange: Exchange): Promise<Reply> {
    const { method = "GET", body, headers, signal } = exchange;
    const url = new URL(urlOf(this.url, path, exchange));
    const request = {
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: {
        authorization: `Bearer ${this.key}`,
        "content-type": "application/json",
        ...this.headers,
        ...headers,
      },
      body: body instanceof Blob ? new Uint8Array(await body.arrayBuffer()) : JSON.stringify(body),
      signal,
    };
    const dispatcher = await dispatcherFor(url);
    const reply = await dispatcher.request(request).catch(this.unreachable);
    // Whoever reads the body gets its errors. One that comes before or after must not end the process.
    reply.body.on("error", () => {});
    const { statusCode: status } = reply;
    if (status >= 200 && status < 300) return reply;
    throw refusalIn(this.url, status, await reply.body.text().catch(this.unreachable));
  }

  private readonly unreachable = (error: unknown): never => {
    throw unreachable(this.url, error);
  };
}

/** Identifies the application's active span, if the application is traced. */
export function activeTraceparent(): string | undefined {
  const span = trace.getActiveSpan()?.spanContext();
  return span && isSpanContextValid(span)
    ? `00-${span.traceId}-${span.spanId}-0${span.traceFlags & 1}`
    : undefined;
}
