import { aiSdkEmbedder } from "./ai-sdk/ai-sdk-embedder.ts";
import type { AiSdkEmbeddingModel } from "./ai-sdk/specification.ts";
import type { Embedder } from "./embedder.ts";
import { openaiEmbedder } from "./openai/openai-embedder.ts";

/** Takes any of the forms in which an embedder can be given. */
export function embedderOf(
  given: Embedder | AiSdkEmbeddingModel | string = "text-embedding-3-small",
): Embedder {
  if (typeof given === "string") return openaiEmbedder({ model: given });
  return "embed" in given ? given : aiSdkEmbedder(given);
}
