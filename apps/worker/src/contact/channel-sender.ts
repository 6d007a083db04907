import {
  type Channel,
  type Channels,
  DeliveryError,
  type Links,
  type SendContext,
} from "@holdpoint/channels";
import { cut, messageOf, type Route } from "@holdpoint/core";
import { withDeadline } from "@holdpoint/runtime";
import { clock, Pacer, type Store } from "@holdpoint/store";
import { z } from "zod";

export interface ContactOptions {
  channels: Channels;
  links: Links;
  /** The server's public URL. By default, the one that the server has stored in Redis. */
  publicUrl?: string;
}

export interface Failure {
  error: string;
  permanent: boolean;
  retryAfterMs?: number;
  rateLimited?: boolean;
}

type Send<Value> = (channel: Channel, context: SendContext, serverUrl: string) => Promise<Value>;

const sendTimeoutMs = 20_000;
const defaultPauseMs = 1_000;
/** A destination that takes nothing for this long counts as failing, so that its recipients are tried elsewhere. */
const longestRateLimitMs = 15 * 60_000;

/** Errors are recognised by their shape, because a user's module may have loaded a second copy of the class. */
const deliveryError = z.object({
  permanent: z.boolean(),
  retryAfterMs: z.number().optional().catch(undefined),
  rateLimited: z.boolean().optional().catch(undefined),
});

/** Makes one try at sending something over a channel. */
export class ChannelSender {
  readonly store: Store;
  readonly options: ContactOptions;
  /** A channel that states no pace is paced only once it has met a rate limit, which saves the others a round trip. */
  private readonly limitedChannels = new Set<string>();
  private announced: { url: string; at: number } | undefined;

  constructor(store: Store, options: ContactOptions) {
    this.store = store;
    this.options = options;
  }

  private async announcedUrl(): Promise<string> {
    if (this.announced && Date.now() - this.announced.at < 1_000) return this.announced.url;
    const url = await this.store.serverUrl();
    this.announced = url === undefined ? undefined : { url, at: Date.now() };
    return url ?? "http://127.0.0.1:4650";
  }

  /** `id` names what is sent. Having to wait for the destination's rate limit is no failure. */
  async send<Value>(
    id: string,
    route: Route | undefined,
    signal: AbortSignal,
    work: Send<Value>,
  ): Promise<{ sent: Value } | { waitUntil: number } | Failure> {
    const { channel: name = "", address = "" } = route ?? {};
    const everyMs = this.options.channels.find(name)?.sendEveryMs;
    const pacer = (): Pacer => new Pacer(this.store, `${name} ${address}`, everyMs ?? 0);
    const pace = everyMs || this.limitedChannels.has(name) ? await pacer().take(id) : undefined;
    if (pace?.waitMs) return { waitUntil: clock.now() + pace.waitMs };

    const result = await this.attempt(name, signal, work);
    if ("sent" in result || !result.rateLimited) {
      // An error here must not turn a notice that was sent into one that is sent again.
      if (pace?.limitedForMs !== undefined)
        await pacer()
          .passed()
          .catch(() => {});
      return result;
    }
    const pauseMs = Math.max(result.retryAfterMs ?? defaultPauseMs, 1);
    if (pauseMs > longestRateLimitMs) return result;
    this.limitedChannels.add(name);
    const { waitMs, limitedForMs = 0 } = await pacer().limited(pauseMs);
    return limitedForMs > longestRateLimitMs ? result : { waitUntil: clock.now() + waitMs };
  }

  private async attempt<Value>(
    name: string,
    signal: AbortSignal,
    work: Send<Value>,
  ): Promise<{ sent: Value } | Failure> {
    const { channels, links, publicUrl } = this.options;
    const serverUrl = publicUrl ?? (await this.announcedUrl());
    const ending = await withDeadline(sendTimeoutMs, signal, (inner) => {
      const channel = channels.find(name);
      if (!channel) throw new DeliveryError(`The channel "${name}" is not set up.`, { permanent: true });
      const context = {
        get signal(): AbortSignal {
          return inner.signal;
        },
        sign: (text: string): string => links.signFor(channel.name, text),
        notes: this.store.notes,
        inboundUrl: `${serverUrl}/channels/${channel.name}`,
      };
      return work(channel, context, serverUrl);
    });
    if (ending.how === "returned") return { sent: ending.value };
    const thrown = ending.how === "threw" ? ending.error : `No answer within ${sendTimeoutMs / 1000} s.`;
    return { permanent: false, ...deliveryError.safeParse(thrown).data, error: cut(messageOf(thrown), 300) };
  }
}
