import { isJsonObject, type JsonObject } from "@holdpoint/core";
import { z } from "zod";
import { type ReplyLimits, replyLimits } from "../options.ts";

export interface OpenAiModelOptions extends ReplyLimits {
  /** The provider's id for the model. */
  model: string;
  /** `responses` by default. Most compatible servers only have `chat`. */
  api?: "responses" | "chat";
  /** True by default. */
  stream?: boolean;
  /** By default `OPENAI_BASE_URL`, else OpenAI's. */
  baseURL?: string;
  /** By default `OPENAI_API_KEY`. With `null`, no key is sent. */
  apiKey?: string | null;
  headers?: Record<string, string>;
  /** Added to each URL, such as Azure's `api-version`. */
  query?: Record<string, string>;
  /** Extra fields of the request body, such as `temperature`. A `null` removes a field. */
  params?: JsonObject;
  /**
   * The name under which the config lists the model's limits and prices, `model` by default. Set it when two servers
   * offer the same model.
   */
  name?: string;
  /** Whether a schema is sent in strict mode, if strict mode can express it. True by default. */
  strict?: boolean;
  /**
   * How the model is told the output schema, `json_schema` by default. `json_object` and `prompt` put the schema in the
   * instructions.
   */
  structuredOutput?: "json_schema" | "json_object" | "prompt";
  /** The field that limits output tokens, for the chat API only. Some servers support only the older `max_tokens`. */
  maxTokensField?: "max_completion_tokens" | "max_tokens";
  /** Sends the requests in place of the built-in client, as for credentials that expire. */
  fetch?: typeof fetch;
}

const ownFields = ["model", "input", "messages", "instructions", "tools", "stream"];

export const modelOptions = z.strictObject({
  model: z.string().min(1),
  api: z.enum(["responses", "chat"]).default("responses"),
  stream: z.boolean().default(true),
  baseURL: z.string().optional(),
  apiKey: z.string().nullish(),
  headers: z.record(z.string(), z.string()).default({}),
  query: z.record(z.string(), z.string()).default({}),
  params: z
    .custom<JsonObject>(isJsonObject, "Expected an object")
    .refine((params) => !ownFields.some((field) => field in params), {
      error: `Remove ${ownFields.join(", ")} from params: they come from the agent and the other options`,
    })
    .default({}),
  name: z.string().min(1).optional(),
  strict: z.boolean().default(true),
  structuredOutput: z.enum(["json_schema", "json_object", "prompt"]).default("json_schema"),
  maxTokensField: z.enum(["max_completion_tokens", "max_tokens"]).default("max_completion_tokens"),
  ...replyLimits,
  fetch: z.custom<typeof fetch>((value) => typeof value === "function", "Expected a function").optional(),
});
export type Settings = z.infer<typeof modelOptions>;
