import { isJsonObject, type JsonObject } from "@holdpoint/core";
import { z } from "zod";
import { type ReplyLimits, replyLimits } from "../options.ts";
import { providerFields } from "./specification.ts";

export interface AiSdkModelOptions extends ReplyLimits {
  /** The name in events, limits and prices. By default the provider's id for the model. */
  name?: string;
  /** As in the AI SDK, such as `{ anthropic: { thinking: { type: "adaptive" } } }`. */
  providerOptions?: Record<string, JsonObject>;
  /** The AI SDK's other settings of a call, such as `temperature` and `headers`. */
  params?: JsonObject;
  /** True by default. */
  stream?: boolean;
  /** Whether Claude's prompt cache is used. True by default. */
  cache?: boolean;
  /** With `prompt`, the output schema goes into the instructions. By default it does if the provider refuses it. */
  structuredOutput?: "json_schema" | "prompt";
}

const ownFields = ["prompt", "tools", "responseFormat", "abortSignal", "providerOptions"];

export const modelOptions = z.strictObject({
  name: z.string().min(1).optional(),
  providerOptions: providerFields.default({}),
  params: z
    .custom<JsonObject>(isJsonObject, "Expected an object")
    .refine((params) => !ownFields.some((field) => field in params), {
      error: `Remove ${ownFields.join(", ")} from params: they come from the agent and the other options`,
    })
    .default({}),
  stream: z.boolean().default(true),
  cache: z.boolean().default(true),
  structuredOutput: z.enum(["json_schema", "prompt"]).default("json_schema"),
  ...replyLimits,
});
export type Settings = z.infer<typeof modelOptions>;
