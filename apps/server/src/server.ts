import type { Channels, Links } from "@holdpoint/channels";
import { isFull, type Store } from "@holdpoint/store";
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
  /** The URL at which people reach the server. By default it is the address that the server listens on. */
  publicUrl?: string;
  consoleDir?: ServerServices["consoleDir"];
}

export interface Server {
  url: string;
  /**
   * Returns a link that opens the console as the holder of this API key. The link's ticket is in the URL fragment,
   * which browsers do not send to servers.
   */
  signInLink(key: string): Promise<string>;
  /** Ends all streams, whose readers reconnect elsewhere, and lets other HTTP requests finish. The store stays open. */
  stop(): Promise<void>;
}

const announceAgainMs = 1_000;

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
    // These headers are set here, because a Hono middleware would copy the headers of every reply.
    response.setHeader("cache-control", "no-store").setHeader("x-content-type-options", "nosniff");
    // An answer link is a credential, so browsers must not pass it on as a referrer.
    response.setHeader("referrer-policy", "no-referrer");
    void handle(request, response);
  });
  services.publicUrl = options.publicUrl ?? listener.url;
  const announce = (): Promise<void> =>
    store.announceServer(services.publicUrl).catch((error: unknown) => {
      // A server must start on a full Redis too, since deleting threads through it makes room.
      if (!isFull(error)) throw error;
      if (!stopping.signal.aborted) setTimeout(() => announce().catch(() => {}), announceAgainMs).unref();
    });
  await announce();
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
