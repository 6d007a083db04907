import { z } from "zod";
import type { Embedder } from "../embedder.ts";
import { batchedEmbedder, EmbeddingBatcher } from "../embedding-batcher.ts";
import { brokenReply } from "../errors.ts";
import { parseOptions } from "../options.ts";
import { modelErrorOf } from "./errors.ts";
import type { AiSdkEmbeddingModel } from "./specification.ts";

export interface AiSdkEmbedderOptions {
  /** Stored with each vector, and by default the model's id. Change it when the options change the vectors. */
  name?: string;
  /** As in the AI SDK, such as `{ google: { outputDimensionality: 768 } }`. */
  providerOptions?: Record<string, object>;
}

const embedderOptions = z.strictObject({
  name: z.string().min(1).optional(),
  providerOptions: z.record(z.string(), z.looseObject({})).optional(),
});

const timeoutMs = 60_000;
const largestBatch = 100;

/** Any embedding model of the AI SDK. A memory takes one as it is too: use this function to give it options. */
export function aiSdkEmbedder(model: AiSdkEmbeddingModel, options: AiSdkEmbedderOptions = {}): Embedder {
  const { name = model.modelId, providerOptions } = parseOptions(embedderOptions, options, "aiSdkEmbedder");

  async function send(values: string[], signal: AbortSignal): Promise<Float32Array[]> {
    const deadline = AbortSignal.timeout(timeoutMs);
    try {
      const abortSignal = AbortSignal.any([signal, deadline]);
      const { embeddings } = await model.doEmbed({ values, abortSignal, providerOptions } as never);
      // A vector matched to the wrong text could belong to another user's memory.
      if (embeddings.length !== values.length || !embeddings.every((vector) => vector.every(Number.isFinite)))
        throw brokenReply(`does not hold one vector for each of its ${values.length} text(s)`);
      return embeddings.map((vector) => Float32Array.from(vector));
    } catch (error) {
      throw deadline.aborted
        ? brokenReply(`did not come within ${timeoutMs} ms`)
        : modelErrorOf(error, false);
    }
  }

  let batcher: EmbeddingBatcher | undefined;
  return batchedEmbedder(name, async () => {
    const maxTexts = Math.min((await model.maxEmbeddingsPerCall) ?? largestBatch, largestBatch);
    batcher ??= new EmbeddingBatcher({ maxTexts, send });
    return batcher;
  });
}
