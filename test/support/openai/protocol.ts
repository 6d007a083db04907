import type { Json, JsonObject } from "@holdpoint/core";

export interface SeenMessage {
  role: "user" | "assistant" | "tool";
  text: string;
  /** On an assistant message that made calls. */
  calls?: { id: string; tool: string; args: Json }[];
  /** On a tool message: the call that it answers. */
  callId?: string;
  /** On a user's message. `data` is base64. */
  files?: { mediaType: string; data: string }[];
}

export interface SeenRequest {
  body: JsonObject;
  instructions: string;
  /** The names of the tools on offer. */
  tools: string[];
  messages: SeenMessage[];
}

export interface Reply {
  text?: string;
  /** `args` that are a string are sent as they are, so they need not be JSON. */
  calls?: { tool: string; args: Json; id?: string }[];
  reasoning?: string;
  finish?: "complete" | "truncated" | "refused";
  usage?: { inputTokens: number; outputTokens: number; cachedTokens?: number; reasoningTokens?: number };
  /** Stops after the text and calls but short of the end: drops the connection, goes silent, or ends the body. */
  cut?: "break" | "hang" | "end";
}

type Headers = Record<string, string>;

export type Decision =
  | Reply
  | { status: number; error: string | { message: string; code?: string; type?: string }; headers?: Headers }
  /** A body sent exactly as given. */
  | { raw: string; status?: number; headers?: Headers; cut?: Reply["cut"] };

export type Decide = (request: SeenRequest) => Decision | Promise<Decision>;

export interface Rendered {
  whole: object;
  events: string;
  lastEvents: string;
}

export interface Api {
  /** Throws a `Rejection` or a `ZodError` where the service would answer 400. */
  read(body: JsonObject): Omit<SeenRequest, "body">;
  render(reply: Reply, body: JsonObject): Rendered;
  /** By default an error has OpenAI's form. */
  errorBody?(error: object, status: number): object;
}

export class Rejection extends Error {
  readonly code: string;

  constructor(message: string, code = "invalid_value") {
    super(message);
    this.code = code;
  }
}

export const defaultUsage: NonNullable<Reply["usage"]> = { inputTokens: 10, outputTokens: 5 };

/** Splits text as a stream would, into a few pieces however long it is. */
export function pieces(text: string): string[] {
  const size = Math.max(5, Math.ceil(text.length / 20));
  return text.match(new RegExp(`.{1,${size}}`, "gsu")) ?? [];
}

export function writtenArgs(args: Json): string {
  return typeof args === "string" ? args : JSON.stringify(args);
}

export function seenArgs(written: string): Json {
  try {
    return JSON.parse(written);
  } catch {
    return written;
  }
}
