import type { Usage } from "@holdpoint/core";
import { z } from "zod";
import { maybe, maybeCount } from "../lenient.ts";

const details = maybe(
  z.object({ cached_tokens: maybeCount, cache_write_tokens: maybeCount, reasoning_tokens: maybeCount }),
);

/** Reads the usage of either API. */
export const wireUsage = maybe(
  z
    .object({
      input_tokens: maybeCount,
      prompt_tokens: maybeCount,
      output_tokens: maybeCount,
      completion_tokens: maybeCount,
      total_tokens: maybeCount,
      input_tokens_details: details,
      prompt_tokens_details: details,
      output_tokens_details: details,
      completion_tokens_details: details,
      prompt_cache_hit_tokens: maybeCount,
      cache_creation_input_tokens: maybeCount,
      cost: maybeCount,
    })
    .transform((wire): Usage | undefined => {
      const inputTokens = wire.input_tokens ?? wire.prompt_tokens;
      if (inputTokens === undefined) return undefined;
      // Gemini counts reasoning in the total only.
      const outputTokens = Math.max(
        wire.output_tokens ?? wire.completion_tokens ?? 0,
        (wire.total_tokens ?? 0) - inputTokens,
      );
      const cachedTokens =
        (wire.input_tokens_details ?? wire.prompt_tokens_details)?.cached_tokens ??
        wire.prompt_cache_hit_tokens;
      const cacheWriteTokens =
        (wire.input_tokens_details ?? wire.prompt_tokens_details)?.cache_write_tokens ??
        wire.cache_creation_input_tokens;
      const reasoningTokens = (wire.output_tokens_details ?? wire.completion_tokens_details)
        ?.reasoning_tokens;
      return {
        inputTokens,
        outputTokens,
        ...(cachedTokens ? { cachedTokens } : {}),
        ...(cacheWriteTokens ? { cacheWriteTokens } : {}),
        ...(reasoningTokens ? { reasoningTokens } : {}),
        ...(wire.cost ? { costUsd: wire.cost } : {}),
      };
    }),
);
