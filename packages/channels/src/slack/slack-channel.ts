import { HoldpointError, type Receipt, visible } from "@holdpoint/core";
import { z } from "zod";
import { type Channel, DeliveryError, type Letter, type Notice, type SendContext } from "../channel.ts";
import { sendParts, split } from "../parts.ts";
import { news, textOfLetter } from "../wording.ts";
import { slackApi } from "./api.ts";
import { type Content, content } from "./blocks.ts";
import { slackId, slackIdHint } from "./ids.ts";
import { receive } from "./receive.ts";
import { requestMessage } from "./request-message.ts";
import { keyOf, noteShown, type Place } from "./threads.ts";

export interface SlackOptions {
  token: string;
  signingSecret: string;
  /** Gets the requests that are for no one in particular. */
  channel?: string;
  apiUrl?: string;
}

const routeContext = z.object({ threadTs: z.string().optional(), onlyFor: z.string().optional() }).catch({});
const posted = z.object({ channel: z.string(), ts: z.string() });
/** A receipt's data: the request's message, and the revision that it shows. */
const kept = posted.extend({ revision: z.number() });
const resultLimits = { length: 4_000, count: 10 };
const inert = { parse: "none", link_names: false } as const;

export function slackChannel({ token, signingSecret, channel: common, apiUrl }: SlackOptions): Channel {
  const api = slackApi(token, apiUrl);

  function placeOf({ address = common, context }: Notice | Letter): Place {
    if (!address) throw new DeliveryError("There is no address: set SLACK_CHANNEL.", { permanent: true });
    return { channel: address, threadTs: routeContext.parse(context).threadTs };
  }

  async function write(
    { channel, threadTs }: Place,
    message: Content,
    signal: AbortSignal,
  ): Promise<z.infer<typeof posted>> {
    const quiet = { ...inert, mrkdwn: false, unfurl_links: false, unfurl_media: false };
    const given = { ...message, ...quiet, channel, thread_ts: threadTs };
    return posted.parse(await api(signal, (client) => client.chat.postMessage(given)));
  }

  async function send(notice: Notice, { signal, notes }: SendContext): Promise<Receipt> {
    const { revision, status } = notice.request;
    const place = placeOf(notice);
    const message = requestMessage(notice);
    const old = kept.safeParse(notice.receipt?.data).data;
    // A post to a user lands in a channel with another id, which is the one that updates and replies use.
    const { channel, ts } = old ?? (await write(place, message, signal));
    const thread = { channel, threadTs: place.threadTs ?? ts };
    const key = keyOf(place.threadTs ? "guest" : "own", channel, thread.threadTs);
    const isEdited = old !== undefined && old.revision !== revision;

    if (old && (isEdited || status !== "pending"))
      await api(signal, (client) => client.chat.update({ ...message, ...inert, channel, ts }));
    let shownTs = ts;
    if (old && status === "pending") {
      // An update notifies nobody.
      shownTs = (await write(thread, content(isEdited ? news.edited : news.reminder), signal)).ts;
    }
    if (revision > (old?.revision ?? 0)) await noteShown(notes, key, revision, shownTs);
    return { key, data: { channel, ts, revision } };
  }

  function post(letter: Letter, context: SendContext): Promise<void> {
    const place = placeOf(letter);
    const { onlyFor: user } = routeContext.parse(letter.context);
    return sendParts(
      letter.id,
      split(visible(textOfLetter(letter.content)), resultLimits),
      context,
      (part) => {
        if (!user) return write(place, content(part), context.signal);
        const given = { ...content(part), ...inert, channel: place.channel, thread_ts: place.threadTs, user };
        return api(context.signal, (client) => client.chat.postEphemeral(given));
      },
    );
  }

  return {
    name: "slack",
    address: "The id of a Slack user or channel",
    defaultRoute: common ? { address: common, place: "shared" } : undefined,
    readAddress(address: string): string {
      if (slackId.test(address.trim())) return address.trim();
      throw new HoldpointError("invalid", `${slackIdHint}.`);
    },
    send,
    post,
    receive: (incoming, inbound) => receive(incoming, inbound, signingSecret, api),
  };
}
