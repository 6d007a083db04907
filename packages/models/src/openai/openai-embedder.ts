import type { JsonObject } from "@holdpoint/core";
import { z } from "zod";
import type { Embedder } from "../embedder.ts";
import { batchedEmbedder, EmbeddingBatcher } from "../embedding-batcher.ts";
import { brokenReply, redactedError } from "../errors.ts";
import { ModelError } from "../model.ts";
import { parseOptions } from "../options.ts";
import { type Connection, connect } from "./connection.ts";
import { exchange } from "./exchange.ts";
import { modelOptions, type OpenAiModelOptions } from "./options.ts";
import type { BodyReader } from "./wire.ts";

export interface OpenAiEmbedderOptions
  extends Pick<OpenAiModelOptions, "model" | "baseURL" | "apiKey" | "headers" | "query" | "fetch"> {
  /** Asks for shorter vectors, from models that offer them. */
  dimensions?: number;
  /** Replaces `model` in the embedder's name. Set it to keep your vectors when the provider renames the model. */
  name?: string;
  /** The most texts in one request, up to 256. 100 by default. */
  batchSize?: number;
  /** The longest that one request may take. A minute by default. */
  timeoutMs?: number;
}

const embedderOptions = modelOptions
  .pick({ model: true, baseURL: true, apiKey: true, headers: true, query: true, fetch: true, name: true })
  .extend({
    dimensions: z.int().positive().optional(),
    // The maximum is far below OpenAI's 2,048, because parsing so large a reply would block the event loop.
    batchSize: z.int().min(1).max(256).default(100),
    timeoutMs: modelOptions.shape.timeoutMs.unwrap().default(60_000),
  });

// This avoids z.array(z.number()), which is slow for the hundreds of thousands of numbers in a reply.
const numbers = z.custom<number[]>((value) => Array.isArray(value) && value.every(Number.isFinite));
const reply = z.object({ data: z.array(z.object({ index: z.int().optional(), embedding: numbers })) });

/** An embedder behind `/v1/embeddings`, at OpenAI or on a compatible server. Concurrent calls share requests. */
export function openaiEmbedder(options: OpenAiEmbedderOptions): Embedder {
  const { dimensions, batchSize, ...shared } = parseOptions(embedderOptions, options, "openaiEmbedder");
  const settings = modelOptions.parse({ ...shared, stream: false });
  let connection: Connection | undefined;

  async function send(input: string[], signal: AbortSignal): Promise<Float32Array[]> {
    connection ??= await connect(settings);
    // Ask for floats, because not every server supports base64.
    const body: JsonObject = { model: settings.model, input, encoding_format: "float" };
    if (dimensions) body.dimensions = dimensions;
    let whole: JsonObject | undefined;
    const reader: BodyReader = {
      takeWhole(payload: JsonObject): void {
        whole = payload;
      },
      takeEvent(): void {},
      takeEndMark(): void {},
      isDone: (): boolean => false,
    };
    try {
      await exchange(connection, settings, { path: "/embeddings", body, reader, signal });
      return vectorsOf(whole, input.length, dimensions);
    } catch (error) {
      throw error instanceof ModelError ? redactedError(error, connection.secrets) : error;
    }
  }

  const batcher = new EmbeddingBatcher({ maxTexts: batchSize, send });
  return batchedEmbedder(
    `${settings.name ?? settings.model}${dimensions ? `@${dimensions}` : ""}`,
    () => batcher,
  );
}

function vectorsOf(body: JsonObject | undefined, count: number, dimensions?: number): Float32Array[] {
  const data = reply.safeParse(body).data?.data ?? [];
  const rows = data.map(({ index, embedding }, place) => ({ index: index ?? place, embedding }));
  rows.sort((a, b) => a.index - b.index);
  // A vector matched to the wrong text could belong to another user's memory.
  if (rows.length !== count || rows.some(({ index }, place) => index !== place)) {
    throw brokenReply(`does not hold one vector for each of its ${count} text(s)`);
  }
  return rows.map(({ embedding }) => {
    if (!dimensions || embedding.length === dimensions) return Float32Array.from(embedding);
    throw new ModelError(
      "permanent",
      `The server gave ${embedding.length} dimensions, not ${dimensions}. Remove the dimensions option.`,
    );
  });
}
