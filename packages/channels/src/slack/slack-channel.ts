import { HoldpointError, type Receipt, visible } from "@holdpoint/core";
import { z } from "zod";
import { type Channel, DeliveryError, type Letter, type Notice, type SendContext } from "../channel.ts";
import { sendParts, split } from "../parts.ts";
import { followUps, textOfLetter } from "../wording.ts";
import { slackApi } from "./api.ts";
import { type Content, content } from "./blocks.ts";
import { slackId, slackIdHint } from "./ids.ts";
import { receive } from "./receive.ts";
import { requestMessage } from "./request-message.ts";
import { keyOf, noteShown, type Place } from "./threads.ts";

export interface SlackOptions {
  token: string;
  signingSecret: string;
  /** The Slack channel for requests that name no recipient. */
  channel?: string;
  apiUrl?: string;
}

const routeContext = z.object({ threadTs: z.string().optional(), onlyFor: z.string().optional() }).catch({});
const posted = z.object({ channel: z.string(), ts: z.string() });
/** A receipt's data: the request's message, and the revision that it shows. */
const receiptData = posted.extend({ revision: z.number() });
const resultLimits = { length: 4_000, count: 10 };
const noParsing = { parse: "none", link_names: false } as const;

export function slackChannel({
  token,
  signingSecret,
  channel: defaultChannel,
  apiUrl,
}: SlackOptions): Channel {
  const api = slackApi(token, apiUrl);

  function placeOf({ address = defaultChannel, context }: Notice | Letter): Place {
    if (!address) throw new DeliveryError("There is no address: set SLACK_CHANNEL.", { permanent: true });
    return { channel: address, threadTs: routeContext.parse(context).threadTs };
  }

  async function write(
    { channel, threadTs }: Place,
    message: Content,
    signal: AbortSignal,
  ): Promise<z.infer<typeof posted>> {
    const quiet = { ...noParsing, mrkdwn: false, unfurl_links: false, unfurl_media: false };
    const given = { ...message, ...quiet, channel, thread_ts: threadTs };
    return posted.parse(await api(signal, (client) => client.chat.postMessage(given)));
  }

  async function send(notice: Notice, { signal, notes }: SendContext): Promise<Receipt> {
    const { revision, status } = notice.request;
    const place = placeOf(notice);
    const message = requestMessage(notice);
    const old = receiptData.safeParse(notice.receipt?.data).data;
    // A post to a user arrives in a direct message channel with a different id. Updates and replies use that id.
    const { channel, ts } = old ?? (await write(place, message, signal));
    const thread = { channel, threadTs: place.threadTs ?? ts };
    const key = keyOf(place.threadTs ? "guest" : "own", channel, thread.threadTs);
    const isEdited = old !== undefined && old.revision !== revision;

    if (old && (isEdited || status !== "pending"))
      await api(signal, (client) => client.chat.update({ ...message, ...noParsing, channel, ts }));
    let shownTs = ts;
    if (old && status === "pending") {
      // Slack does not notify anyone of an updated message, so a reply is posted too.
      shownTs = (await write(thread, content(isEdited ? followUps.edited : followUps.reminder), signal)).ts;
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
        const given = {
          ...content(part),
          ...noParsing,
          channel: place.channel,
          thread_ts: place.threadTs,
          user,
        };
        return api(context.signal, (client) => client.chat.postEphemeral(given));
      },
    );
  }

  return {
    name: "slack",
    address: "The id of a Slack user or channel",
    // Slack takes about one message a second in each channel.
    sendEveryMs: 1_100,
    defaultRoute: defaultChannel ? { address: defaultChannel, place: "shared" } : undefined,
    readAddress(address: string): string {
      if (slackId.test(address.trim())) return address.trim();
      throw new HoldpointError("invalid", `${slackIdHint}.`);
    },
    send,
    post,
    receive: (incoming, inbound) => receive(incoming, inbound, signingSecret, api),
  };
}
