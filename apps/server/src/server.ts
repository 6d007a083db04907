import type { Channels, Links } from "@holdpoint/channels";
import type { Store } from "@holdpoint/store";
import { getRequestListener } from "@hono/node-server";
import type { Logger } from "pino";
import { createApp } from "./app.ts";
import { Auth } from "./auth.ts";
import { listen } from "./listen.ts";
import { type QuotaOptions, Quotas } from "./quotas.ts";
import type { ServerServices } from "./services.ts";

export interface ServerOptions extends QuotaOptions {
  store: Store;
  links: Links;
  channels: Channels;
  inboundAgent?: ServerServices["inboundAgent"];
  logger: Logger;
  host: string;
  port: number;
  adminKey?: string;
  /** By default the address that it listens on. */
  publicUrl?: string;
  consoleDir?: ServerServices["consoleDir"];
}

export interface Server {
  url: string;
  /** Opens the console as the holder of this key. The secret is in the fragment, which no server is sent. */
  signInLink(key: string): Promise<string>;
  /** Ends streams, whose readers reconnect elsewhere, and finishes other requests. The store stays open. */
  stop(): Promise<void>;
}

export async function startServer(options: ServerOptions): Promise<Server> {
  const { store, links, channels, logger, inboundAgent = () => undefined } = options;
  const stopping = new AbortController();
  const services: ServerServices = {
    store,
    links,
    channels,
    inboundAgent,
    logger,
    stopping: stopping.signal,
    publicUrl: "",
    consoleDir: options.consoleDir,
    auth: new Auth(store, options.adminKey),
    quotas: new Quotas(options),
  };
  const handle = getRequestListener(createApp(services).fetch);
  const listener = await listen(options.host, options.port, (request, response) => {
    // Here and not in a middleware, where they would cost each reply a copy of its headers.
    response.setHeader("cache-control", "no-store").setHeader("x-content-type-options", "nosniff");
    // An answer link is a credential, and must not travel on as a referrer.
    response.setHeader("referrer-policy", "no-referrer");
    void handle(request, response);
  });
  services.publicUrl = options.publicUrl ?? listener.url;
  await store.announceServer(services.publicUrl);
  logger.info({ url: listener.url }, "Server is ready");
  return {
    url: listener.url,
    signInLink: async (key) => `${listener.url}/#/sign-in/${await services.auth.issueTicket(key)}`,
    stop(): Promise<void> {
      stopping.abort();
      return listener.close();
    },
  };
}
