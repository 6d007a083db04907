import { type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import type { EventStream, Exchange, Transport } from "@holdpoint/client";
import { failure, HoldpointError, messageOf } from "@holdpoint/core";
import { isSpanContextValid, trace } from "@opentelemetry/api";
import { z } from "zod";

export interface ClientOptions {
  /** The server's URL. By default `HOLDPOINT_URL`, or else http://127.0.0.1:4650. */
  url?: string;
  /** The API key. By default `HOLDPOINT_KEY`. */
  key?: string;
}

const ignore = (): void => {};
const errorBody = z.object({ error: failure });
/** A connection that is silent for this long counts as broken. A stream sends a heartbeat every 15 seconds. */
const silenceMs = 40_000;

/** Reaches a server over node:http, which costs a fraction of what `fetch` does for each request. */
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

  async stream(path: string, exchange: Exchange): Promise<EventStream> {
    const response = await this.send(path, exchange);
    return {
      location: response.headers["content-location"],
      text: response,
      close: () => void response.destroy(),
    };
  }

  /** Returns a 2xx response whose body has not been read yet. Throws for any other status. */
  async send(
    path: string,
    { method, query = {}, body, headers, signal }: Exchange,
  ): Promise<IncomingMessage> {
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const search = given.map(([name, value]) => new URLSearchParams({ [name]: String(value) })).join("&");
    const request = (this.url.startsWith("https") ? secureRequest : plainRequest)(
      this.url + path + (search && `?${search}`),
      {
        method,
        headers: { authorization: `Bearer ${this.key}`, "content-type": "application/json", ...headers },
        timeout: silenceMs,
        signal,
      },
    );
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on("response", resolve).on("error", (error) => reject(this.unreachable(error)));
      // Node leaves a kept-alive socket without an error listener for one tick, and an abort during that tick would
      // crash the process.
      request.on("socket", (socket) => socket.off("error", ignore).on("error", ignore));
      request.on("timeout", () => request.destroy(new Error(`no answer within ${silenceMs / 1000} s`)));
      request.end(body === undefined ? undefined : JSON.stringify(body));
    });
    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) return response.setEncoding("utf8");
    const refusal = errorBody.safeParse(await this.read(response.setEncoding("utf8"))).data?.error;
    if (refusal) throw new HoldpointError(refusal.code, refusal.message);
    throw new HoldpointError(
      status >= 500 ? "unavailable" : "invalid",
      `${this.url} answered ${status}. Is it a Holdpoint server?`,
    );
  }

  /** Parses the body as JSON. Returns undefined if it is not JSON. */
  private read(response: IncomingMessage): Promise<unknown> {
    return new Promise((resolve, reject) => {
      let text = "";
      response.on("data", (piece: string) => {
        text += piece;
      });
      response.on("error", (error) => reject(this.unreachable(error)));
      response.on("end", () => {
        try {
          resolve(JSON.parse(text || "null"));
        } catch {
          resolve(undefined);
        }
      });
    });
  }

  private unreachable(error: Error): HoldpointError {
    return new HoldpointError(
      "unavailable",
      `Cannot reach Holdpoint at ${this.url} (${messageOf(error)}). Is the server running?`,
    );
  }
}
