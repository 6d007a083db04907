import { HoldpointError } from "@holdpoint/core";
import { z } from "zod";
import type { Channel } from "../channel.ts";
import { type Environment, readEnvironment, requireSettings } from "../environment.ts";
import { mailboxOf, withoutTag } from "./address.ts";
import { emailChannel } from "./email-channel.ts";
import type { Mailbox } from "./receive.ts";
import { tokenLength } from "./tokens.ts";

const baseLength = 64 - "+".length - tokenLength;
const mailbox = z.string().refine(mailboxOf, "Expected one mail address, such as ana@example.com");
const address = mailbox.transform((given) => mailboxOf(given) ?? given);

const settings = z.object({
  SMTP_URL: z
    .url({ protocol: /^smtps?$/, hostname: /./, error: "Expected smtp://… or smtps://user:password@host" })
    .optional(),
  HOLDPOINT_EMAIL_FROM: mailbox.optional(),
  HOLDPOINT_EMAIL_TO: address.optional(),
  HOLDPOINT_EMAIL_REPLY_TO: address
    .refine(
      (given) => given.indexOf("@") <= baseLength && !given.includes("+"),
      `A token is added to it, so it can have no plus, and at most ${baseLength} characters before the @`,
    )
    .optional(),
  HOLDPOINT_EMAIL_INBOUND_SECRET: z.string().min(16).optional(),
  HOLDPOINT_EMAIL_AUTHSERV_ID: z.string().trim().toLowerCase().optional(),
});

export function emailFromEnvironment(env: Environment): Channel[] {
  const given = readEnvironment(settings, env);
  if (Object.keys(given).length === 0) return [];
  const { HOLDPOINT_EMAIL_TO: to, HOLDPOINT_EMAIL_AUTHSERV_ID: authservId } = given;
  let mailbox: Mailbox | undefined;
  if (given.HOLDPOINT_EMAIL_REPLY_TO || given.HOLDPOINT_EMAIL_INBOUND_SECRET || authservId) {
    const needed = requireSettings("Inbound mail", given, [
      "HOLDPOINT_EMAIL_REPLY_TO",
      "HOLDPOINT_EMAIL_INBOUND_SECRET",
    ]);
    mailbox = {
      replyTo: needed.HOLDPOINT_EMAIL_REPLY_TO,
      secret: needed.HOLDPOINT_EMAIL_INBOUND_SECRET,
      authservId,
    };
  }
  if (to && withoutTag(to) === mailbox?.replyTo)
    throw new HoldpointError("bad_setting", "HOLDPOINT_EMAIL_TO must differ from HOLDPOINT_EMAIL_REPLY_TO.");
  const needed = requireSettings("Email", given, ["SMTP_URL", "HOLDPOINT_EMAIL_FROM"]);
  return [emailChannel({ smtpUrl: needed.SMTP_URL, from: needed.HOLDPOINT_EMAIL_FROM, to, mailbox })];
}
