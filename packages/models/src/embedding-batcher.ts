import { once } from "node:events";
import type { Embedder } from "./embedder.ts";
import { ModelError } from "./model.ts";

/** How long a text waits for other texts to share its request. */
const gatherMs = 5;
const maxInFlight = 8;
/** OpenAI allows 300,000 tokens in a request, and no token is shorter than a byte. */
const maxBytes = 300_000;

export interface BatcherOptions {
  maxTexts: number;
  send(texts: string[], signal: AbortSignal): Promise<Float32Array[]>;
}

interface Item {
  text: string;
  /** Shared by the texts of one `embed` call, and aborted when that call fails or its caller aborts it. */
  call: AbortController;
  resolve(vector: Float32Array): void;
}

const isWanted = ({ call }: Item): boolean => !call.signal.aborted;

/** Whether a single text may have caused this error, so that the others would succeed without it. */
function blamesInput(error: unknown): boolean {
  if (!(error instanceof ModelError)) return false;
  return error.kind === "overflow" || /^HTTP (400|422)\b/.test(error.message);
}

export function batchedEmbedder(
  name: string,
  batcher: () => EmbeddingBatcher | Promise<EmbeddingBatcher>,
): Embedder {
  return {
    name,
    async embed(texts: readonly string[], signal: AbortSignal): Promise<Float32Array[]> {
      if (texts.includes("")) throw new ModelError("permanent", "An empty text cannot be embedded.");
      // Encoding as UTF-8 and back replaces any lone surrogate, which would make the request invalid.
      const wellFormed = texts.map((text) => Buffer.from(text).toString());
      return (await batcher()).embed(wellFormed, signal);
    },
  };
}

/** Combines concurrent `embed` calls into shared requests. Each call still succeeds, fails or is aborted on its own. */
export class EmbeddingBatcher {
  private readonly options: BatcherOptions;
  private waiting: Item[] = [];
  private inFlight = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(options: BatcherOptions) {
    this.options = options;
  }

  async embed(texts: readonly string[], signal: AbortSignal): Promise<Float32Array[]> {
    signal.throwIfAborted();
    const call = new AbortController();
    const abort = (): void => call.abort(signal.reason);
    signal.addEventListener("abort", abort);
    const failure = once(call.signal, "abort").then(() => Promise.reject(call.signal.reason));
    const vectors = texts.map(
      (text) => new Promise<Float32Array>((resolve) => this.waiting.push({ text, call, resolve })),
    );
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.flush();
    }, gatherMs);
    try {
      return await Promise.race([Promise.all(vectors), failure]);
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  private flush(): void {
    this.waiting = this.waiting.filter(isWanted);
    while (this.waiting.length > 0 && this.inFlight < maxInFlight) {
      this.inFlight += 1;
      void this.settle(this.takeBatch()).finally(() => {
        this.inFlight -= 1;
        this.flush();
      });
    }
  }

  private takeBatch(): Item[] {
    let bytes = 0;
    const firstLeft = this.waiting.findIndex(({ text }, index) => {
      bytes += Buffer.byteLength(text);
      return index > 0 && (index === this.options.maxTexts || bytes > maxBytes);
    });
    return this.waiting.splice(0, firstLeft < 0 ? this.waiting.length : firstLeft);
  }

  /** Providers refuse a whole request for one text, so a refused batch is halved until that text is alone. */
  private async settle(batch: Item[]): Promise<void> {
    const items = batch.filter(isWanted);
    if (items.length === 0) return;
    try {
      const vectors = await this.send(items);
      for (const [index, vector] of vectors.entries()) items[index]?.resolve(vector);
    } catch (error) {
      if (items.length > 1 && blamesInput(error)) {
        const half = items.length >> 1;
        await this.settle(items.slice(0, half));
        await this.settle(items.slice(half));
      } else for (const { call } of items) call.abort(error);
    }
  }

  /** The request is aborted only when every call that shares it has been aborted. */
  private async send(items: Item[]): Promise<Float32Array[]> {
    const request = new AbortController();
    const abortIfUnwanted = (): void => {
      if (!items.some(isWanted)) request.abort();
    };
    for (const { call } of items) call.signal.addEventListener("abort", abortIfUnwanted);
    try {
      const texts = items.map(({ text }) => text);
      return await this.options.send(texts, request.signal);
    } finally {
      for (const { call } of items) call.signal.removeEventListener("abort", abortIfUnwanted);
    }
  }
}
