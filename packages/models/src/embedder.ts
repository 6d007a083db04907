/** Turns texts into vectors. Texts with similar meanings get vectors that are close together. */
export interface Embedder {
  /** Stored with each vector. Two embedders may share a name only if their vectors can be compared. */
  readonly name: string;
  /** Returns one vector for each text, in order. It makes one attempt, and throws a `ModelError` if that fails. */
  embed(texts: readonly string[], signal: AbortSignal): Promise<Float32Array[]>;
}
