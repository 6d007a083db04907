import { type Embedder, ModelError } from "@holdpoint/models";
import { memoryLimits } from "./limits.ts";
import type { Memory } from "./memory.ts";

export function dot(a: Float32Array, b: Float32Array | Int8Array): number {
  let sum = 0;
  for (let index = 0; index < a.length; index++) sum += (a[index] as number) * (b[index] as number);
  return sum;
}

/** The bytes are in the machine's order, which is little-endian on every machine that Holdpoint runs on. */
export function bytesOf(vector: Float32Array): Buffer {
  return Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength);
}

/** Copies the bytes, because a slice of a Redis reply may be unaligned and would keep the whole reply in memory. */
export function vectorOf(bytes: Uint8Array): Float32Array {
  return new Float32Array(new Uint8Array(bytes).buffer);
}

export async function embedText(
  embedder: Embedder,
  text: string,
  signal: AbortSignal,
): Promise<Float32Array> {
  const [vector] = await embedTexts(embedder, [text], signal);
  return vector as Float32Array;
}

/** Adds to each item the vector of its memory's text. */
export async function embedded<Item extends { memory: Memory }>(
  embedder: Embedder,
  items: readonly Item[],
  signal: AbortSignal,
): Promise<(Item & { vector: Float32Array })[]> {
  const texts = items.map(({ memory }) => memory.text);
  const vectors = await embedTexts(embedder, texts, signal);
  return items.map((item, index) => ({ ...item, vector: vectors[index] as Float32Array }));
}

/**
 * Embeds the start of each text. The vectors are scaled to length 1, so that a dot product is the cosine similarity.
 */
async function embedTexts(
  embedder: Embedder,
  texts: readonly string[],
  signal: AbortSignal,
): Promise<Float32Array[]> {
  signal.throwIfAborted();
  const vectors = await embedder.embed(texts.map(truncated), signal);
  const unusable = (fault: string): ModelError =>
    new ModelError("permanent", `The embedder ${embedder.name} gave ${fault}. Check its model and server.`);
  if (vectors.length !== texts.length) throw unusable(`${vectors.length} vectors for ${texts.length} texts`);
  return vectors.map((vector) => {
    if (vector.length > memoryLimits.dimensions) throw unusable(`over ${memoryLimits.dimensions} dimensions`);
    if (vector.length !== vectors[0]?.length) throw unusable("vectors of different dimensions");
    const length = Math.sqrt(dot(vector, vector));
    if (!Number.isFinite(length) || length === 0) throw unusable("a vector that is zero or not finite");
    return new Float32Array(vector).map((value) => value / length);
  });
}

const encoder = new TextEncoder();
const scratch = new Uint8Array(memoryLimits.embeddedBytes);

function truncated(text: string): string {
  const trimmed = text.trim();
  return trimmed.slice(0, encoder.encodeInto(trimmed, scratch).read);
}
