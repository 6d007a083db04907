import type { IncomingMessage, ServerResponse } from "node:http";
import type { Channels, Links } from "@holdpoint/channels";
import type { Transport } from "@holdpoint/client";
import { forgetTenant } from "@holdpoint/memory";
import { Credentials } from "@holdpoint/operations";
import type { Store } from "@holdpoint/store";
import { getRequestListener } from "@hono/node-server";
import type { Logger } from "pino";
import { createApp, declareRoutes } from "./app.ts";
import { Auth } from "./auth.ts";
import { defaultHeaders } from "./headers.ts";
import { InProcessTransport } from "./in-process.ts";
import { fleetMetrics } from "./metrics.ts";
import { type QuotaOptions, Quotas } from "./quotas.ts";
import type { ServerServices } from "./services.ts";

export interface HandlerOptions extends QuotaOptions {
  store: Store;
  links: Links;
  channels: Channels;
  inboundAgent?: ServerServices["inboundAgent"];
  logger: Logger;
  adminKey?: string;
  basePath?: string;
  /** The origins whose pages may call the API. */
  allowedOrigins?: readonly string[];
  /** If false, nothing global is touched or watched. */
  ownsProcess: boolean;
}

/** The whole server except its socket, in the three forms in which it can be reached. */
export interface Handler {
  fetch(request: Request): Promise<Response>;
  listener(request: IncomingMessage, response: ServerResponse): void;
  /** Acts as an admin. */
  transport: Transport;
  /** Sets where people reach the server, with the base path. */
  setPublicUrl(url: string): void;
  issueTicket(key: string): Promise<string>;
  /** Ends all streams, whose readers reconnect elsewhere. */
  stop(): void;
  stopping: AbortSignal;
}

export function createHandler(options: HandlerOptions): Handler {
  const { store, links, channels, logger, ownsProcess, basePath = "", allowedOrigins = [] } = options;
  const stopping = new AbortController();
  const credentials = new Credentials(store, links, options.adminKey);
  const services: ServerServices = {
    store,
    links,
    channels,
    credentials,
    inboundAgent: options.inboundAgent ?? (() => undefined),
    forgetMemories: forgetTenant,
    logger,
    stopping: stopping.signal,
    publicUrl: "",
    basePath,
    auth: new Auth(store, credentials),
    quotas: new Quotas(options),
    metrics: fleetMetrics(store, ownsProcess),
  };
  const api = declareRoutes(services);
  const app = createApp(api, services);

  /** Returns undefined for a URL outside the base path. */
  function pathWithin(url: string): string | undefined {
    const path = url.replace(/^\w+:\/\/[^/]*/, "");
    const rest = path.slice(basePath.length);
    return path.startsWith(basePath) && /^($|[/?#])/.test(rest) ? rest : undefined;
  }
  function dispatch(request: Request, env?: object): Response | Promise<Response> {
    if (!basePath || pathWithin(request.url) !== undefined) return app.fetch(request, env);
    const message = `Holdpoint is under ${basePath}. If a framework has removed that from the path, pass the request on unchanged.`;
    return Response.json({ error: { code: "not_found", message } }, { status: 404 });
  }
  const handle = getRequestListener(dispatch, { overrideGlobalObjects: ownsProcess });

  return {
    async fetch(request): Promise<Response> {
      const given = await dispatch(request);
      // A channel of the user's own may return a response whose headers cannot be changed.
      const response = new Response(given.body, given);
      const defaults = defaultHeaders(
        allowedOrigins,
        pathWithin(request.url) ?? "",
        request.headers.get("origin"),
      );
      for (const [name, value] of Object.entries(defaults))
        if (!response.headers.has(name)) response.headers.set(name, value);
      return response;
    },
    listener(request, response): void {
      // Express takes the path under which a handler is mounted out of `url`.
      if ("originalUrl" in request && typeof request.originalUrl === "string")
        request.url = request.originalUrl;
      // These headers are set here, because a Hono middleware would copy the headers of every reply.
      const defaults = defaultHeaders(
        allowedOrigins,
        pathWithin(request.url ?? "") ?? "",
        request.headers.origin,
      );
      for (const name in defaults) response.setHeader(name, defaults[name] ?? "");
      void handle(request, response);
    },
    transport: new InProcessTransport(api, services),
    setPublicUrl: (url) => {
      services.publicUrl = url;
    },
    issueTicket: (key) => services.auth.issueTicket(key),
    stop: () => stopping.abort(),
    stopping: stopping.signal,
  };
}
