import type { Json, JsonObject, Message, Usage } from "@holdpoint/core";

/** Decides one step from a history. A model makes a single attempt, because the worker does durable retries. */
export interface Model {
  /** The name is recorded with each step, and is used to look up the model's limits and prices in the config. */
  readonly name: string;
  /** Throws a `ModelError` that says whether to try again. Any other error counts as permanent. */
  respond(request: ModelRequest): Promise<ModelReply>;
}

export interface ModelRequest {
  instructions: string;
  messages: readonly Message[];
  tools: readonly ToolSpec[];
  /** The JSON Schema that the final text must fit. Its root need not be an object. */
  outputSchema?: JsonObject;
  maxOutputTokens?: number;
  signal: AbortSignal;
  /** Call this with each piece of text as it arrives. */
  onText(delta: string): void;
}

export interface ToolSpec {
  name: string;
  description: string;
  /** JSON Schema (2020-12) of an object. */
  parameters: JsonObject;
}

export interface ModelReply {
  text: string;
  /** The calls that the model proposes. A `providerId` is passed back in later histories, and need not be unique. */
  calls: { tool: string; args: Json; providerId?: string }[];
  /** `complete` by default. With any other value, no tool runs. For `refused`, `text` holds the refusal. */
  finish?: "complete" | "truncated" | "refused";
  usage?: Usage;
  /** Provider data that is stored with the step, and passed back unchanged on that step's assistant message. */
  opaque?: Json;
}

/**
 * - `transient`: the request is retried later.
 * - `rate_limited`: the request is retried later, and the whole fleet slows down.
 * - `bad_call`: the provider refused the model's own tool call, so the model gets another attempt.
 * - `overflow`: the history does not fit the model's context.
 * - `permanent`: someone has to fix the cause.
 */
export type ModelErrorKind = "transient" | "rate_limited" | "bad_call" | "overflow" | "permanent";

export class ModelError extends Error {
  override readonly name = "ModelError";
  readonly kind: ModelErrorKind;
  readonly retryAfterMs: number | undefined;

  constructor(kind: ModelErrorKind, message: string, options: { retryAfterMs?: number } = {}) {
    super(message);
    this.kind = kind;
    this.retryAfterMs = options.retryAfterMs;
  }
}
