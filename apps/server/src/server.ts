import { isFull, type Store } from "@holdpoint/store";
import { createHandler, type HandlerOptions } from "./handler.ts";
import { listen } from "./listen.ts";

export interface ServerOptions extends Omit<HandlerOptions, "basePath" | "ownsProcess"> {
  host: string;
  port: number;
  /** The URL at which people reach the server. By default it is the address that the server listens on. */
  publicUrl?: string;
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

/** Stores where people reach the server. A server must start on a full Redis too, since deleting through it makes room. */
export async function announce(store: Store, publicUrl: string, stopping: AbortSignal): Promise<void> {
  await store.announceServer(publicUrl).catch((error: unknown) => {
    if (!isFull(error)) throw error;
    if (!stopping.aborted)
      setTimeout(() => announce(store, publicUrl, stopping).catch(() => {}), announceAgainMs).unref();
  });
}

export async function startServer(options: ServerOptions): Promise<Server> {
  const handler = createHandler({ ...options, ownsProcess: true });
  const listener = await listen(options.host, options.port, handler.listener);
  const publicUrl = options.publicUrl ?? listener.url;
  handler.setPublicUrl(publicUrl);
  await announce(options.store, publicUrl, handler.stopping);
  options.logger.info({ url: listener.url }, "Server is ready");
  return {
    url: listener.url,
    signInLink: async (key) => `${listener.url}/#/sign-in/${await handler.issueTicket(key)}`,
    stop(): Promise<void> {
      handler.stop();
      return listener.close();
    },
  };
}
