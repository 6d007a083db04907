import type { Json, JsonObject, Message, Usage } from "@holdpoint/core";
import type { FileData } from "../files.ts";
import type { ModelReply } from "../model.ts";
import type { WireSchema } from "../schema/strict-schema.ts";
import type { Settings } from "./options.ts";

/** What differs between Responses and Chat Completions. */
export interface WireApi {
  path: string;
  /** Matches an error that blames the replayed history, which `body` can then send another way. */
  historyFault: RegExp;
  body(prompt: Prompt, settings: Settings): JsonObject;
  reader(context: ReadContext): ReplyReader;
}

/** A request with its schemas in the form in which they are sent. */
export interface Prompt {
  instructions: string;
  messages: readonly Message[];
  dataOf: FileData;
  wantsReasoning: boolean;
  tools: JsonObject[];
  output: WireSchema | "json_object" | undefined;
  maxOutputTokens: number | undefined;
  /** The error with which the server has just refused this history. */
  historyFault: string | undefined;
}

export interface ReadContext {
  model: string;
  toolNames: readonly string[];
  historyWasRefused: boolean;
  onText(delta: string): void;
  argsOf(tool: string, written: string): Json;
  textOf(written: string, hasCalls: boolean): string;
}

export interface BodyReader {
  takeWhole(body: JsonObject): void;
  takeEvent(event: JsonObject): void;
  /** The stream said `[DONE]`. */
  takeEndMark(): void;
  /** Whether nothing more can follow, even if the server leaves the stream open. */
  isDone(): boolean;
}

export interface ReplyReader extends BodyReader {
  /** Throws unless the reply came to a proper end. */
  reply(): ModelReply;
}

/** The calls of an unfinished reply may be incomplete and never run, so they and their reasoning are dropped. */
export function unfinishedReply(
  finish: "truncated" | "refused",
  text: string,
  usage: Usage | undefined,
): ModelReply {
  return { text, calls: [], finish, ...(usage ? { usage } : {}) };
}
