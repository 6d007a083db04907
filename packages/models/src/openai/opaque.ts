import { jsonObject } from "@holdpoint/core";
import { z } from "zod";

// These values are stored for ever, so the only allowed changes are optional fields and a new `format`. Each value
// names its model, because one model's reasoning means nothing to another and may be refused.

export const responsesOpaque = z.object({
  format: z.literal("openai-responses/1"),
  model: z.string(),
  /** The output items, without the text, names, call ids and arguments that the step itself holds. */
  items: z.array(jsonObject),
  /** The server refused the reasoning of the steps before this one. */
  restart: z.literal(true).optional(),
});
export type ResponsesOpaque = z.infer<typeof responsesOpaque>;

export const chatOpaque = z.object({
  format: z.literal("openai-chat/1"),
  model: z.string(),
  /** The provider's own fields of the message. */
  message: jsonObject.optional(),
  /** The provider's own fields of each call, in order. */
  calls: z.array(jsonObject).optional(),
  /** Reasoning that came as parts of `content`. */
  parts: z.array(jsonObject).optional(),
});
export type ChatOpaque = z.infer<typeof chatOpaque>;
