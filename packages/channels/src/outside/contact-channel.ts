import { isJsonObject } from "@holdpoint/core";
import { z } from "zod";

// Every optional field may be null, because HumanLayer's Python SDK sends null for a field that is not set.

const address = z.string().trim().min(1).max(320);
const text = (description: string): z.ZodOptional<z.ZodNullable<z.ZodString>> =>
  z.string().max(2_000).nullish().describe(description);
const about = text("Who this is. Kept, and not shown to them");

export const emailRecipients = z
  .array(z.object({ address, field: z.enum(["to", "cc", "bcc"]).nullish() }))
  .max(20)
  .nullish()
  .describe("Others who are asked too, each in a mail of their own");

const phone = z.object({
  phone_number: address.describe("In international form, such as +15550100"),
  context_about_user: about,
});

/** Fields that are not listed are dropped, so a `bot_token` is never stored or sent back. */
export const channelFields = {
  slack: z.object({
    channel_or_user_id: address.describe("The id of a Slack channel or user"),
    context_about_channel_or_user: about,
    thread_ts: text("The thread to write in"),
    allowed_responder_ids: z
      .array(z.string().regex(/^\w{1,40}$/, "Expected a Slack user's id"))
      .min(1)
      .max(100)
      .nullish()
      .describe("The only Slack users who may answer"),
    experimental_slack_blocks: z.boolean().nullish().describe("Kept. Blocks are always used"),
  }),
  email: z.object({
    address: address.describe("A mail address"),
    context_about_user: about,
    additional_recipients: emailRecipients,
    subject: text("The subject line"),
    in_reply_to_message_id: text("The Message-ID of the mail to reply to"),
    references_message_id: text("The Message-IDs for References"),
    experimental_subject_line: text("The older name of subject"),
    experimental_in_reply_to_message_id: text("The older name of inReplyToMessageId"),
    experimental_references_message_id: text("The older name of referencesMessageId"),
    template: z.string().nullish().describe("Kept, and not rendered"),
  }),
  sms: phone,
  whatsapp: phone,
};

/** The A2H draft spells these fields in both camel case and snake case. */
function inSnakeCase(value: unknown): unknown {
  if (!isJsonObject(value)) return value;
  const entries = Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, field]) => [key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`), field]),
  );
}

export const channelId = z.union([z.string().min(1).max(200), z.number()]);

export const contactChannel = z.strictObject({
  slack: z.preprocess(inSnakeCase, channelFields.slack.nullish()).optional(),
  email: z.preprocess(inSnakeCase, channelFields.email.nullish()).optional(),
  sms: z.preprocess(inSnakeCase, phone.nullish()).optional(),
  whatsapp: z.preprocess(inSnakeCase, phone.nullish()).optional(),
  /** The id of a human, or of a conversation that a person started. */
  channel_id: channelId.nullish(),
});
export type ContactChannel = z.infer<typeof contactChannel>;
