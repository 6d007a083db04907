import { createHash } from "node:crypto";
import { HoldpointError, messageOf } from "@holdpoint/core";
import type { Email } from "postal-mime";
import type { Inbound, Incoming } from "../channel.ts";
import { sameSecret } from "../same-secret.ts";
import { withoutTag } from "./address.ts";
import { takeReply } from "./answers.ts";
import type { Arrival } from "./arrival.ts";
import { takeBounce } from "./bounces.ts";
import { confirmationOf } from "./confirmations.ts";
import { takeMessage } from "./messages.ts";
import { authorOf, headersOf, isAutomatic, passesDmarc } from "./origin.ts";
import type { Party } from "./reading/names.ts";
import { isConfirmationToken, readConversationToken, readRequestToken, tokensIn } from "./tokens.ts";

/** Where replies arrive. */
export interface Mailbox {
  /** The address for replies. A token is added to it after a plus sign. */
  replyTo: string;
  secret: string;
  /** The id of the only receiver whose Authentication-Results header is trusted. */
  authservId?: string;
}

/** Mail that is ignored gets a 200 too, because an error would make the receiver retry and then bounce the mail. */
export async function receiveMail(
  mailbox: Mailbox,
  us: Party,
  { headers, body }: Incoming,
  inbound: Inbound,
): Promise<Response> {
  if (!sameSecret(secretIn(headers.get("authorization") ?? ""), mailbox.secret)) {
    throw new HoldpointError(
      "unauthorized",
      "Send HOLDPOINT_EMAIL_INBOUND_SECRET as a Bearer token, or as the password of Basic authentication.",
    );
  }
  const mail = await parseMail(body, headers.get("content-type") ?? "");
  const author = await authorOf(mail);
  if (isAutomatic(mail) || (author && withoutTag(author) === mailbox.replyTo))
    return Response.json({
      outcome: (await takeBounce(mail, mailbox.replyTo, inbound)) ? "bounced" : "automatic",
    });
  if (!author) return Response.json({ outcome: "unverified" });

  const id = mail.messageId ?? createHash("sha256").update(body).digest("hex");
  const isVerified = passesDmarc(mail, author, mailbox.authservId);
  const recipients = ["to", "cc", "delivered-to", "x-original-to"].flatMap((name) => headersOf(mail, name));
  const handler = handlerFor(
    { mail, id, author, isVerified, us },
    tokensIn(recipients, mailbox.replyTo),
    inbound,
  );
  let outcome = handler ? "duplicate" : "unverified";
  // Duplicates are detected after verification, and per token, so that a forged mail cannot use up a real mail's id.
  if (handler)
    await inbound.once(`${handler.token} ${author} ${id}`, async () => (outcome = await handler.run()));
  return Response.json({ outcome });
}

function handlerFor(
  arrival: Arrival,
  tokens: string[],
  inbound: Inbound,
): { token: string; run(): Promise<string> } | undefined {
  for (const token of tokens) {
    if (readRequestToken(inbound, token)) return { token, run: () => takeReply(arrival, token, inbound) };
    if (isConfirmationToken(inbound, token))
      return { token, run: () => takeConfirmation(arrival, token, inbound) };
    const conversation = readConversationToken(inbound, token, arrival.author);
    if (conversation) return { token, run: () => takeMessage(arrival, conversation, inbound) };
  }
  // Mail to an invalid token was meant as a reply, and must not start a thread.
  if (!arrival.isVerified || tokens.some((token) => /-\w{16}$/.test(token))) return undefined;
  return { token: "", run: () => takeMessage(arrival, undefined, inbound) };
}

async function takeConfirmation(arrival: Arrival, token: string, inbound: Inbound): Promise<string> {
  const asked = await confirmationOf(inbound, token);
  return asked ? takeReply(arrival, asked.requestToken, inbound, asked) : "expired";
}

function secretIn(authorization: string): string {
  const [, scheme = "", value = ""] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== "basic") return value;
  return Buffer.from(value, "base64")
    .toString()
    .replace(/^[^:]*:/, "");
}

async function parseMail(body: Buffer, contentType: string): Promise<Email> {
  const notMail = (why: string): Error =>
    new HoldpointError(
      "invalid",
      `The body is not a mail (${why}). Send the raw MIME message, headers first.`,
    );
  if (/^multipart\/form-data/i.test(contentType)) throw notMail("it is a form");
  const { default: PostalMime } = await import("postal-mime");
  const limits = { maxNestingDepth: 20, maxHeadersSize: 256 * 1024, maxPartCount: 500 };
  // An attached mail holds someone else's words, so it is kept out of the body.
  const mail = await PostalMime.parse(body, { ...limits, forceRfc822Attachments: true }).catch(
    (error: unknown) => {
      throw notMail(messageOf(error));
    },
  );
  if (headersOf(mail, "from").length === 0) throw notMail("it has no From");
  return mail;
}
