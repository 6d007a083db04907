import { z } from "zod";
import { isJsonObject, type Json, type JsonObject } from "./json.ts";

export * from "./json.ts";

// These two schemas only ever see the result of JSON.parse, so they need not check nested values.
export const json = z.unknown().refine((value) => value !== undefined, "Required") as z.ZodType<Json, Json>;
export const jsonObject = z.custom<JsonObject>(isJsonObject, "Expected an object").meta({ type: "object" });

/** Totals include their parts: tokens read from a cache or written to it are input tokens, and reasoning tokens are output tokens. */
export const usage = z.object({
  inputTokens: z.number(),
  outputTokens: z.number(),
  cachedTokens: z.number().optional(),
  cacheWriteTokens: z.number().optional(),
  reasoningTokens: z.number().optional(),
  costUsd: z.number().optional(),
});
export type Usage = z.infer<typeof usage>;

export function sumOfUsage(a: Usage, b: Usage | undefined): Usage {
  const sum = { ...a };
  for (const key of usageFields) if (b?.[key]) sum[key] = (sum[key] ?? 0) + b[key];
  return sum;
}
const usageFields = usage.keyof().options;

/** A call that the model's provider made by itself, such as a web search. Nobody could approve it. */
export const providerCall = z.object({ tool: z.string(), args: json, result: z.string().optional() });
export type ProviderCall = z.infer<typeof providerCall>;

export const failure = z.object({ code: z.string(), message: z.string() });
export type Failure = z.infer<typeof failure>;

/** What a thread may use before it asks whether to go on. */
export const budget = z.object({ tokens: z.number().optional(), costUsd: z.number().optional() });
export type Budget = z.infer<typeof budget>;

export const priority = z.enum(["high", "normal", "low"]);
export type Priority = z.infer<typeof priority>;

export const proposedCall = z.object({
  id: z.string(),
  /** The provider's id for the call, which may be empty or repeated. It is only used in messages to the provider. */
  providerId: z.string().optional(),
  /** The name of a workflow's step. */
  name: z.string().optional(),
  tool: z.string(),
  /** An object, unless the model wrote something else: text that is not JSON stays a string. */
  args: json,
  /** The step undoes an earlier one, so it also runs after a cancel. */
  undo: z.boolean().optional(),
  /** The step had failed, and is taken again under the same id because the thread was resumed. */
  again: z.boolean().optional(),
});
export type ProposedCall = z.infer<typeof proposedCall>;
