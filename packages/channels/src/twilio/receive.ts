import { cut, HoldpointError, visible } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound, Incoming } from "../channel.ts";
import { type Account, describeError } from "./api.ts";
import { readNumber } from "./numbers.ts";
import { verifiedForm } from "./signature.ts";
import { isKeyword, takeText } from "./texts.ts";

const webhookForm = z.object({
  // The format is strict because the signed text has no separators. A replay could otherwise look like a new message by
  // moving the next field into the id.
  MessageSid: z.string().regex(/^[A-Z]{2}[0-9a-fA-F]{32}$/),
  From: z.string().default(""),
  Body: z.string().default(""),
  OptOutType: z.string().optional(),
  MessageStatus: z.string().optional(),
  ErrorCode: z.string().regex(/^\d+$/).optional().catch(undefined),
});
type WebhookForm = z.infer<typeof webhookForm>;

/** A little shorter than WhatsApp's 24-hour window, so that the window does not close while a message is on its way. */
const windowMs = 23.5 * 3_600_000;
const windowNote = (number: string): string => `whatsapp window ${number}`;

/** Whether WhatsApp takes free text for this number. */
export async function isInWindow(notes: Inbound["notes"], number: string): Promise<boolean> {
  return (await notes.get(windowNote(number))) === "open";
}

/** Twilio's signature has no timestamp, so only the message's id protects against a replay. */
export async function receive(
  incoming: Incoming,
  inbound: Inbound,
  account: Account,
  prefix: string,
): Promise<Response> {
  const form = webhookForm.safeParse(verifiedForm(incoming, inbound.inboundUrl, account)).data;
  if (!form) throw new HoldpointError("invalid", "This is not a message. Use this URL only for messaging.");
  const url = new URL(inbound.inboundUrl + incoming.path);
  if (url.pathname.endsWith("/status")) {
    await takeStatus(form, url.searchParams, inbound);
    return twiml();
  }

  const { MessageSid: id, From: from, Body: words, OptOutType: optOut } = form;
  const address = readNumber(from);
  if (!address || from !== prefix + address) return twiml();
  let reply: string | undefined;
  await inbound.once(id, async () => {
    if (prefix) await inbound.notes.set(windowNote(address), "open", windowMs);
    if (isKeyword(words, optOut)) return;
    reply = await takeText({ id, address, words }, inbound);
  });
  return twiml(reply);
}

async function takeStatus(form: WebhookForm, query: URLSearchParams, inbound: Inbound): Promise<void> {
  const { MessageSid: id, MessageStatus: status, ErrorCode: code } = form;
  const requestId = query.get("request");
  if (!requestId || (status !== "failed" && status !== "undelivered")) return;
  const error = code ? describeError(code) : `Twilio reports the message as ${status}.`;
  await inbound.once(`${id} failed`, () => inbound.bounced(requestId, Number(query.get("delivery")), error));
}

/** Builds the TwiML response. Without a text, Twilio sends no reply. */
function twiml(text?: string): Response {
  const escaped = cut(visible(text ?? ""), 1_500).replace(/[&<>]/g, (one) => `&#${one.charCodeAt(0)};`);
  const message = escaped && `<Message>${escaped}</Message>`;
  return new Response(`<?xml version="1.0" encoding="UTF-8"?><Response>${message}</Response>`, {
    headers: { "content-type": "text/xml; charset=utf-8" },
  });
}
