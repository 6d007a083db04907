import type { RequestView } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound, Reaction } from "../channel.ts";
import { interpret } from "../interpret.ts";
import { opensWithRefusal } from "../phrases.ts";
import { keyOf, revisionSeen, tellPrivately } from "./threads.ts";

/** A new message from a person. Posts by bots, including ours, and events such as edits and joins do not match. */
const userMessage = z.object({
  type: z.enum(["message", "app_mention"]),
  subtype: z.enum(["thread_broadcast", "file_share"]).optional(),
  bot_id: z.null().optional(),
  edited: z.null().optional(),
  user: z.string(),
  text: z.string(),
  channel: z.string(),
  channel_type: z.string().optional(),
  ts: z.string(),
  thread_ts: z.string().optional(),
});
type UserMessage = z.infer<typeof userMessage>;

const envelope = z.discriminatedUnion("type", [
  z.object({ type: z.literal("url_verification"), challenge: z.string() }),
  z.object({
    type: z.literal("event_callback"),
    event: userMessage,
    authorizations: z.array(z.object({ user_id: z.string() })).default([]),
  }),
]);

export async function takeEvent(payload: unknown, inbound: Inbound): Promise<Response> {
  const given = envelope.safeParse(payload).data;
  if (given?.type === "url_verification") return Response.json({ challenge: given.challenge });
  const bot = given?.authorizations[0]?.user_id;
  if (!given || given.event.user === bot) return new Response();

  const { event } = given;
  const { channel, ts, thread_ts: threadTs, user } = event;
  const isAddressed = event.type === "app_mention" || event.text.includes(`<@${bot}>`) || isDirect(event);
  if (!isAddressed && !threadTs) return new Response();
  // Duplicates are detected by the message and not by `event_id`, because a mention arrives as two events.
  await inbound.once(`message ${channel} ${ts}`, async () => {
    const reaction = await react({ ...event, text: wordsOf(event.text, bot) }, isAddressed, inbound);
    await tellPrivately(inbound, { channel, threadTs }, user, reaction);
  });
  return new Response();
}

async function react(
  event: UserMessage,
  isAddressed: boolean,
  inbound: Inbound,
): Promise<Reaction | undefined> {
  const { channel, ts, thread_ts: threadTs = ts, user: address, text } = event;
  const key = keyOf("own", channel, threadTs);
  const [own] = await inbound.sentTo(key);
  if (own && isAddressed)
    return inbound.reply(own.id, { address }, text, await revisionSeen(inbound.notes, key, own, ts));

  // Any other "yes" may be meant for a colleague or for another request. Such a message counts as an answer only in a
  // Slack thread whose single pending request is a question.
  const nearby = own
    ? [own]
    : await inbound.sentTo(threadTs === ts ? address : keyOf("guest", channel, threadTs));
  const pending = nearby.filter(({ status }) => status === "pending");
  const [lone] = pending.length === 1 && threadTs !== ts ? pending : [];
  if (lone?.kind === "question") return inbound.reply(lone.id, { address }, text, 0);
  const decides = (request: RequestView): boolean =>
    request.kind !== "question" && (interpret(request, text) !== undefined || opensWithRefusal(text));
  if (pending.some(decides))
    return { refusal: "unclear", text: "Nothing has been decided. Use the buttons on the request." };

  const place = isDirect(event) ? undefined : "shared";
  const reaction = await inbound.converse({
    id: `${channel} ${ts}`,
    conversation: `${channel} ${threadTs}`,
    address,
    text,
    replyTo: isAddressed ? { address: channel, context: { threadTs }, place } : undefined,
  });
  if (reaction || !isAddressed) return reaction;
  return {
    refusal: "not_found",
    text: "No agent takes tasks here. To answer a request, use its buttons or its thread.",
  };
}

function isDirect({ channel_type, channel }: UserMessage): boolean {
  return channel_type === undefined ? channel.startsWith("D") : channel_type === "im";
}

/** What was typed, without Slack's markup and the mention of the app. */
function wordsOf(text: string, bot: string | undefined): string {
  return text
    .replaceAll(`<@${bot}>`, "")
    .replace(/<([^<>|]*)(?:\|([^<>]*))?>/g, (_, target: string, name?: string) => {
      if (name === undefined) return target.replace(/^!/, "@");
      // Slack itself makes a link of an address or a domain that was typed.
      return target.replace(/^(mailto:|tel:|https?:\/\/)/, "") === name ? name : `${name} (${target})`;
    })
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&amp;", "&")
    .trim();
}
