import {
  type Channel,
  type Channels,
  DeliveryError,
  type Links,
  type SendContext,
} from "@holdpoint/channels";
import { cut, messageOf } from "@holdpoint/core";
import { withDeadline } from "@holdpoint/runtime";
import type { Store } from "@holdpoint/store";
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
}

const sendTimeoutMs = 20_000;

/** Errors are recognised by their shape, because a user's module may have loaded a second copy of the class. */
const deliveryError = z.object({
  permanent: z.boolean(),
  retryAfterMs: z.number().optional().catch(undefined),
});

/** Makes one try at sending something over a channel. */
export class ChannelSender {
  readonly store: Store;
  readonly options: ContactOptions;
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

  async send<Value>(
    name: string | undefined,
    signal: AbortSignal,
    work: (channel: Channel, context: SendContext, serverUrl: string) => Promise<Value>,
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
