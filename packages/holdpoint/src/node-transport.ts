import type { EventStream, Exchange, Transport } from "@holdpoint/client";
import { failure, HoldpointError, messageOf } from "@holdpoint/core";
import { isSpanContextValid, trace } from "@opentelemetry/api";
import type { Dispatcher } from "undici";
import { z } from "zod";

export interface ClientOptions {
  /** The server's URL. By default `HOLDPOINT_URL`, or else http://127.0.0.1:4650. */
  url?: string;
  /** The API key. By default `HOLDPOINT_KEY`. */
  key?: string;
}

const errorBody = z.object({ error: failure });
/** A connection that is silent for this long counts as broken. A stream sends a heartbeat every 15 seconds. */
const silenceMs = 40_000;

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

  constructor({ url = process.env.HOLDPOINT_URL, key = process.env.HOLDPOINT_KEY }: ClientOptions) {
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

  /** The reply is not parsed by schema, so that an older client keeps working with a newer server. */
  async json(path: string, exchange: Exchange): Promise<unknown> {
    const reply = await this.read(await this.send(path, exchange));
    if (reply !== undefined) return reply;
    throw new HoldpointError("invalid", `${this.url} did not answer with JSON. Is it a Holdpoint server?`);
  }

  /** Identifies the application's active span, if the application is traced. */
  traceparent(): string | undefined {
    const span = trace.getActiveSpan()?.spanContext();
    return span && isSpanContextValid(span)
      ? `00-${span.traceId}-${span.spanId}-0${span.traceFlags & 1}`
      : undefined;
  }

  async bytes(path: string, exchange: Exchange): Promise<Uint8Array> {
    const { body } = await this.send(path, exchange);
    return body.bytes().catch((error) => Promise.reject(this.unreachable(error)));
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
  async send(path: string, { method = "GET", query = {}, body, headers, signal }: Exchange): Promise<Reply> {
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = given.map(([name, value]) => new URLSearchParams({ [name]: String(value) })).join("&");
    const url = new URL(this.url + path + (search && `?${search}`));
    const request = {
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: { authorization: `Bearer ${this.key}`, "content-type": "application/json", ...headers },
      body: body instanceof Blob ? new Uint8Array(await body.arrayBuffer()) : JSON.stringify(body),
      signal,
    };
    const dispatcher = await dispatcherFor(url);
    const reply = await dispatcher.request(request).catch((error) => Promise.reject(this.unreachable(error)));
    // Whoever reads the body gets its errors. One that comes before or after must not end the process.
    reply.body.on("error", () => {});
    const { statusCode: status } = reply;
    if (status >= 200 && status < 300) return reply;
    const refusal = errorBody.safeParse(await this.read(reply)).data?.error;
    if (refusal) throw new HoldpointError(refusal.code, refusal.message);
    throw new HoldpointError(
      status >= 500 ? "unavailable" : "invalid",
      `${this.url} answered ${status}. Is it a Holdpoint server?`,
    );
  }

  /** Parses the body as JSON. Returns undefined if it is not JSON. */
  private async read({ body }: Reply): Promise<unknown> {
    const text = await body.text().catch((error) => Promise.reject(this.unreachable(error)));
    try {
      return JSON.parse(text || "null");
    } catch {
      return undefined;
    }
  }

  private unreachable(error: Error): HoldpointError {
    return new HoldpointError(
      "unavailable",
      `Cannot reach Holdpoint at ${this.url} (${messageOf(error)}). Is the server running?`,
    );
  }
}
