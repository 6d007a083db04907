import { json, jsonObject, limits } from "@holdpoint/core";
import { z } from "zod";
import { channelId, contactChannel, emailRecipients } from "./contact-channel.ts";

// The objects of HumanLayer's classic API and of the A2H draft, under their own field names.

export const protocols = ["humanlayer", "a2h"] as const;
export type Protocol = (typeof protocols)[number];
export const apiVersion = "proto.a2h.dev/v1alpha1";

/** Ids are later used in URL paths, which HumanLayer's SDK does not escape. */
const id = z.string().regex(/^\w[\w.:@+=-]{0,199}$/, "Use up to 200 letters, digits and _ - . : @ + =");
const message = z
  .string()
  .max(limits.answerLength)
  .refine((text) => text.trim() !== "", "Must not be empty");
const optional = z.string().nullish();

const options = z
  .array(
    z.object({
      name: z.string(),
      title: optional,
      description: optional,
      prompt_fill: optional,
      interactive: z.boolean().nullish(),
    }),
  )
  .nullish();

/** Holdpoint's extension: `from`, `quorum`, `timeout`, `remindEvery` and `escalate`, as in a tool's approval. */
const rule = jsonObject.nullish();
const commonSpec = z.object({
  subject: z.string().max(2_000).nullish(),
  channel: contactChannel.nullish(),
  state: json.optional(),
  rule,
});

const commonStatus = z.object({
  requested_at: optional,
  responded_at: optional,
  user_info: jsonObject.nullish(),
  failed_validation_details: jsonObject.nullish(),
});
export const functionCallStatus = commonStatus.extend({
  approved: z.boolean().nullish(),
  comment: optional,
  reject_option_name: optional,
});
export const humanContactStatus = commonStatus.extend({ response: optional, response_option_name: optional });

const ids = z.object({ run_id: z.string().max(200), call_id: id });

export const functionCall = ids.extend({
  // The SDK sends an empty name for an anonymous function. `kwargs` is whatever the function was called with.
  spec: commonSpec.extend({ fn: z.string().max(200), kwargs: json.optional(), reject_options: options }),
  status: functionCallStatus.nullish(),
});
export type FunctionCall = z.infer<typeof functionCall>;

export const humanContact = ids.extend({
  spec: commonSpec.extend({ msg: message, response_options: options }),
  status: humanContactStatus.nullish(),
});
export type HumanContact = z.infer<typeof humanContact>;

export const escalation = z.object({
  escalation_msg: message,
  additional_recipients: emailRecipients,
  channel: contactChannel.nullish(),
});
export type Escalation = z.infer<typeof escalation>;

const envelope = z.object({ apiVersion: z.literal(apiVersion), metadata: z.object({ uid: id }) });

export const messageEnvelope = envelope.extend({
  kind: z.literal("Message"),
  spec: z
    .object({
      message: message.nullish(),
      agentMessage: message.nullish(),
      response_schema: jsonObject.nullish(),
      channel_id: channelId.nullish(),
      rule,
    })
    .refine((spec) => spec.message ?? spec.agentMessage, "Give `message` or `agentMessage`"),
  status: commonStatus.extend({ humanMessage: optional, response: json.optional() }).nullish(),
});
export type MessageEnvelope = z.infer<typeof messageEnvelope>;

export const newConversation = envelope.extend({
  kind: z.literal("NewConversation"),
  spec: z
    .object({
      // The draft and the template that comes with it use different names for this field, so both are accepted.
      message: optional,
      user_message: optional,
      channel_id: channelId,
      agent_name: optional,
      raw: jsonObject.nullish(),
    })
    .refine((spec) => spec.user_message ?? spec.message, "Give `user_message` or `message`"),
});
export type NewConversation = z.infer<typeof newConversation>;

/** What a request keeps as `outside`: the object as the agent sent it, without a status. */
export const kept = z.object({
  kind: z.enum(["function_call", "human_contact", "message"]),
  object: jsonObject,
  /** The API key that opened the request. No other producer's key may post the request again or escalate it. */
  keyId: z.string(),
  /** The conversation that the request was sent to. */
  channelId: z.string().optional(),
});
export type Kept = z.infer<typeof kept>;
