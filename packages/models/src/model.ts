import {
  type FileRef,
  type Json,
  type JsonObject,
  type Message,
  type ProviderCall,
  shareAcrossCopies,
  type Usage,
} from "@holdpoint/core";

/** Decides one step from a history. A model makes a single attempt, because the worker does durable retries. */
export interface Model {
  /** The name is recorded with each step, and is used to look up the model's limits and prices in the config. */
  readonly name: string;
  /** Who serves the model, for traces. "openai" by default. */
  readonly provider?: string;
  /** Throws a `ModelError` that says whether to try again. Any other error counts as permanent. */
  respond(request: ModelRequest): Promise<ModelReply>;
}

export interface ModelRequest {
  instructions: string;
  messages: readonly Message[];
  tools: readonly ToolSpec[];
  /** The agent's `providerTools`. Only an AI SDK model can offer them. */
  providerTools?: Readonly<Record<string, ProviderTool>>;
  /** Reads one of the `files` of a message. */
  readFile?(file: FileRef): Promise<Uint8Array>;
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

/** A tool that a provider's package makes, such as `anthropic.tools.webSearch_20250305()`. */
export interface ProviderTool {
  type?: string;
  id?: string;
  args?: Record<string, unknown>;
}

export interface ModelReply {
  text: string;
  /** The calls that the model proposes. A `providerId` is passed back in later histories, and need not be unique. */
  calls: { tool: string; args: Json; providerId?: string }[];
  /** `complete` by default. With any other value, no tool runs. For `refused`, `text` holds the refusal. */
  finish?: "complete" | "truncated" | "refused";
  /** The calls that the provider has made by itself. They are only logged. */
  providerCalls?: ProviderCall[];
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
shareAcrossCopies(ModelError, "ModelError");
