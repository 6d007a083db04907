import { createHash } from "node:crypto";
import { HoldpointError, messageOf } from "@holdpoint/core";
import type { Email } from "postal-mime";
import type { Desk, Incoming } from "../channel.ts";
import { sameSecret } from "../same-secret.ts";
import { withoutTag } from "./address.ts";
import { takeAnswer } from "./answers.ts";
import type { Arrival } from "./arrival.ts";
import { takeBounce } from "./bounces.ts";
import { confirmationOf } from "./confirmations.ts";
import { takeMessage } from "./messages.ts";
import type { Party } from "./names.ts";
import { authorOf, headersOf, isAutomatic, passesDmarc } from "./origin.ts";
import { isConfirmationToken, readConversationToken, readRequestToken, tokensIn } from "./tokens.ts";

export interface Inbound {
  /** Tokens are added to it after a plus. */
  replyTo: string;
  secret: string;
  /** The one receiver whose Authentication-Results is believed. */
  authservId?: string;
}

/** Mail that is not used gets a 200 too: an error would make the receiver try again, and then bounce it. */
export async function receiveMail(
  inbound: Inbound,
  us: Party,
  { headers, body }: Incoming,
  desk: Desk,
): Promise<Response> {
  if (!sameSecret(secretIn(headers.get("authorization") ?? ""), inbound.secret)) {
    throw new HoldpointError(
      "unauthorized",
      "Send HOLDPOINT_EMAIL_INBOUND_SECRET as a Bearer token, or as the password of Basic authentication.",
    );
  }
  const mail = await parseMail(body, headers.get("content-type") ?? "");
  const author = await authorOf(mail);
  if (isAutomatic(mail) || (author && withoutTag(author) === inbound.replyTo))
    return Response.json({
      outcome: (await takeBounce(mail, inbound.replyTo, desk)) ? "bounced" : "automatic",
    });
  if (!author) return Response.json({ outcome: "unverified" });

  const id = mail.messageId ?? createHash("sha256").update(body).digest("hex");
  const isVerified = passesDmarc(mail, author, inbound.authservId);
  const recipients = ["to", "cc", "delivered-to", "x-original-to"].flatMap((name) => headersOf(mail, name));
  const take = takerOf({ mail, id, author, isVerified, us }, tokensIn(recipients, inbound.replyTo), desk);
  let outcome = take ? "duplicate" : "unverified";
  // Only now, and under the token, so that a forged mail cannot use up the id of a real one.
  if (take) await desk.once(`${take.token} ${author} ${id}`, async () => (outcome = await take.run()));
  return Response.json({ outcome });
}

function takerOf(
  arrival: Arrival,
  tokens: string[],
  desk: Desk,
): { token: string; run(): Promise<string> } | undefined {
  for (const token of tokens) {
    if (readRequestToken(desk, token)) return { token, run: () => takeAnswer(arrival, token, desk) };
    if (isConfirmationToken(desk, token)) return { token, run: () => takeConfirmation(arrival, token, desk) };
    const conversation = readConversationToken(desk, token, arrival.author);
    if (conversation) return { token, run: () => takeMessage(arrival, conversation, desk) };
  }
  // Mail to a token that does not hold was meant as a reply, and must not start a thread.
  if (!arrival.isVerified || tokens.some((token) => /-\w{16}$/.test(token))) return undefined;
  return { token: "", run: () => takeMessage(arrival, undefined, desk) };
}

async function takeConfirmation(arrival: Arrival, token: string, desk: Desk): Promise<string> {
  const asked = await confirmationOf(desk, token);
  return asked ? takeAnswer(arrival, asked.requestToken, desk, asked) : "expired";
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
  // An attached mail is someone else's words.
  const mail = await PostalMime.parse(body, { ...limits, forceRfc822Attachments: true }).catch(
    (error: unknown) => {
      throw notMail(messageOf(error));
    },
  );
  if (headersOf(mail, "from").length === 0) throw notMail("it has no From");
  return mail;
}
