import { jsonObject } from "@holdpoint/core";
import { z } from "zod";
import { maybe, maybeCount, maybeText } from "../lenient.ts";

// The parts of the AI SDK's specifications V2 to V4 that we use. They are declared here, so that Holdpoint needs no
// package of the AI SDK, and works with whichever version an application has.

export const versions = ["v2", "v3", "v4"] as const;
export type Version = (typeof versions)[number];

/** A language model from one of the AI SDK's providers, such as `anthropic("claude-sonnet-4-6")`. */
export interface AiSdkLanguageModel {
  readonly specificationVersion: Version;
  readonly provider: string;
  readonly modelId: string;
  doGenerate(options: never): PromiseLike<unknown>;
  doStream(options: never): PromiseLike<{ stream: unknown }>;
}

/** An embedding model from one of the AI SDK's providers. */
export interface AiSdkEmbeddingModel {
  readonly specificationVersion: Version;
  readonly modelId: string;
  readonly maxEmbeddingsPerCall: PromiseLike<number | undefined> | number | undefined;
  doEmbed(options: never): PromiseLike<{ embeddings: number[][] }>;
}

/** For each provider's name, its own fields. A reply has them as metadata, and a request takes them as options. */
export const providerFields = z.record(z.string(), jsonObject);
export type ProviderFields = z.infer<typeof providerFields>;

/** One part of a reply or of a stream. Which fields it has depends on its type. */
export const part = z.looseObject({
  type: z.string(),
  id: maybeText,
  text: maybeText,
  delta: maybeText,
  toolCallId: maybeText,
  toolName: maybeText,
  input: maybeText,
  providerExecuted: maybe(z.boolean()),
  providerMetadata: maybe(z.record(z.string(), z.record(z.string(), z.unknown()))),
});
export type Part = z.infer<typeof part>;

/** How a reply ended. V2 has a word and flat counts, where later versions have objects. */
export const ending = z.object({
  finishReason: z.union([
    z.string().transform((unified) => ({ unified, raw: undefined })),
    z.object({ unified: z.string(), raw: maybeText }),
  ]),
  usage: maybe(
    z.union([
      z.object({
        inputTokens: z.object({ total: maybeCount, cacheRead: maybeCount, cacheWrite: maybeCount }),
        outputTokens: z.object({ total: maybeCount, reasoning: maybeCount }),
      }),
      z.object({
        inputTokens: maybeCount,
        outputTokens: maybeCount,
        totalTokens: maybeCount,
        reasoningTokens: maybeCount,
        cachedInputTokens: maybeCount,
      }),
    ]),
  ),
  providerMetadata: maybe(
    z.object({
      anthropic: maybe(z.object({ cacheCreationInputTokens: maybeCount })),
      bedrock: maybe(z.object({ usage: maybe(z.object({ cacheWriteInputTokens: maybeCount })) })),
    }),
  ),
});
export type Ending = z.infer<typeof ending>;

export interface Reply extends Ending {
  content: Part[];
}
