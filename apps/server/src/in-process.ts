import type { EventStream, Exchange, Transport } from "@holdpoint/client";
import { HoldpointError, limits } from "@holdpoint/core";
import { builtInAdmin } from "@holdpoint/operations";
import { TrieRouter } from "hono/router/trie-router";
import { type Api, type Call, type DeclaredRoute, type Outcome, patternOf } from "./api.ts";
import { bearerIn, withTenantHeader } from "./auth.ts";
import { parseJson, tooLarge } from "./body.ts";
import { refusalFor } from "./refusals.ts";
import type { ServerServices } from "./services.ts";
import { Stream } from "./streams/stream.ts";

/**
 * Lets a client in this process call the routes' operations with no HTTP in between. Values still pass through JSON, so
 * that a program behaves the same when it is moved to a separate server.
 */
export class InProcessTransport implements Transport {
  private readonly router = new TrieRouter<DeclaredRoute>();
  private readonly services: ServerServices;

  constructor(api: Api, services: ServerServices) {
    this.services = services;
    for (const route of api.routes) this.router.add(route.method.toUpperCase(), patternOf(route), route);
  }

  async json(path: string, exchange: Exchange): Promise<unknown> {
    const outcome = await this.serve(path, exchange);
    if (outcome instanceof Stream || outcome instanceof Response)
      throw new Error(`${path} does not reply with JSON.`);
    return JSON.parse(JSON.stringify(outcome.value));
  }

  async bytes(path: string, exchange: Exchange): Promise<Uint8Array> {
    const outcome = await this.serve(path, exchange);
    if (!(outcome instanceof Response)) throw new Error(`${path} does not reply with a file.`);
    return new Uint8Array(await outcome.arrayBuffer().catch((error: Error) => this.refuse(error)));
  }

  async stream(path: string, exchange: Exchange): Promise<EventStream> {
    const stream = await this.serve(path, exchange);
    if (!(stream instanceof Stream)) throw new Error(`${path} does not reply with a stream.`);
    const { signal } = exchange;
    const close = (): void => {
      signal?.removeEventListener("abort", close);
      stream.close();
    };
    signal?.addEventListener("abort", close);
    if (signal?.aborted) close();
    async function* text(open: Stream): AsyncGenerator<string> {
      try {
        for (;;) {
          const { text, isLast } = await open.next();
          signal?.throwIfAborted();
          yield text;
          if (isLast) return;
        }
      } finally {
        close();
      }
    }
    return { location: stream.watcher.path, text: text(stream), close };
  }

  private async serve(path: string, exchange: Exchange): Promise<Outcome> {
    // This is not `unavailable`, which a client would keep retrying, and so keep its process alive.
    if (this.services.stopping.aborted)
      throw new HoldpointError("stopped", "This Holdpoint has been stopped.");
    exchange.signal?.throwIfAborted();
    const [[match]] = this.router.match(exchange.method ?? "GET", path);
    if (!match) throw new HoldpointError("not_found", "There is no such route.");
    const params = Object.entries(match[1]).map(([name, value]) => [name, decodeURIComponent(String(value))]);
    return match[0]
      .serve(this.callOf(exchange, Object.fromEntries(params)))
      .catch((error: Error) => this.refuse(error));
  }

  private callOf({ query = {}, body, headers = {} }: Exchange, params: Call["params"]): Call {
    const secret = bearerIn(headers.authorization);
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const isFile = body instanceof Blob;
    const text = isFile ? "" : (JSON.stringify(body) ?? "{}");
    return {
      identify: async () =>
        withTenantHeader(
          headers.authorization === undefined
            ? builtInAdmin
            : await this.services.credentials.identify(secret ?? ""),
          headers["holdpoint-tenant"],
        ),
      isExempt: headers.authorization === undefined,
      via: "api",
      params,
      query: Object.fromEntries(given.map(([name, value]) => [name, String(value)])),
      header: (name) => headers[name],
      async json(limit = limits.bodyBytes): Promise<unknown> {
        if (Buffer.byteLength(text) > limit) throw tooLarge(limit);
        return parseJson(text, "The body");
      },
      bytes: () => (isFile ? body.stream() : []),
    };
  }

  private refuse(thrown: Error): never {
    const { error } = refusalFor(thrown, this.services.logger);
    throw new HoldpointError(error.code, error.message);
  }
}
