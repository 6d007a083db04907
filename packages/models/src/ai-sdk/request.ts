import type { FileRef, JsonObject } from "@holdpoint/core";
import { type FileData, labelOf } from "../files.ts";
import { ownOpaque, type Turn, turnsOf } from "../history.ts";
import type { ModelRequest } from "../model.ts";
import { objectRooted, outputInstructions } from "../schema/output-schema.ts";
import { wireSchema } from "../schema/strict-schema.ts";
import type { Settings } from "./options.ts";
import type { AiSdkLanguageModel, ProviderFields, Version } from "./specification.ts";
import { type AiSdkOpaque, aiSdkOpaque, replayedParts } from "./stored-parts.ts";

export interface PromptMessage {
  role: "system" | "user" | "assistant" | "tool";
  content: string | JsonObject[];
  providerOptions?: ProviderFields;
}

export interface CallOptions {
  prompt: PromptMessage[];
  [setting: string]: unknown;
}

/** Which parts of this same request the provider has refused. */
export interface Faults {
  history?: boolean;
  schema?: boolean;
}

export function identityOf({ provider, modelId }: AiSdkLanguageModel): string {
  return `${provider}/${modelId}`;
}

export function callOptionsOf(
  model: AiSdkLanguageModel,
  settings: Settings,
  request: ModelRequest,
  dataOf: FileData,
  faults: Faults,
): CallOptions {
  const { specificationVersion: version } = model;
  const tools = toolsOf(request, version);
  const schema = request.outputSchema && wireSchema(objectRooted(request.outputSchema), false).schema;
  const isDescribed = schema && (faults.schema || settings.structuredOutput === "prompt");
  const instructions = [request.instructions, isDescribed && outputInstructions(schema)]
    .filter(Boolean)
    .join("\n\n");

  const turns = turnsOf(request.messages, (stored) => ownOpaque(aiSdkOpaque, identityOf(model), stored));
  // Without tools, Bedrock would silently drop the calls and their results.
  const isAllPlain = faults.history || (tools.length === 0 && turns.some(({ role }) => role === "tool"));
  const plainBefore = isAllPlain
    ? turns.length
    : turns.findLastIndex((turn) => turn.role === "assistant" && turn.opaque?.restart);
  const messages = turns.flatMap((turn, index) => {
    const message = messageOf(index < plainBefore ? asPlainText(turn) : turn, dataOf, version);
    return message.content.length > 0 ? [message] : [];
  });
  const options = {
    ...(request.maxOutputTokens && { maxOutputTokens: request.maxOutputTokens }),
    ...(tools.length > 0 && { tools, toolChoice: { type: "auto" } }),
    ...settings.params,
    ...(schema && !isDescribed && { responseFormat: { type: "json", name: "output", schema } }),
    prompt: [
      ...(instructions ? [{ role: "system", content: instructions } as const] : []),
      ...withResultsJoined(messages),
    ],
    providerOptions: settings.providerOptions,
  };
  return settings.cache ? withCache(model, options) : options;
}

function toolsOf({ tools, providerTools = {} }: ModelRequest, version: Version): object[] {
  return [
    ...tools.map(({ name, description, parameters }) => {
      return { type: "function", name, description, inputSchema: wireSchema(parameters, false).schema };
    }),
    ...Object.entries(providerTools).map(([name, { id, args = {} }]) => {
      return { type: version === "v2" ? "provider-defined" : "provider", id, name, args };
    }),
  ];
}

function messageOf(
  turn: Turn<AiSdkOpaque>,
  dataOf: FileData,
  version: Version,
): PromptMessage & { content: JsonObject[] } {
  const { role } = turn;
  if (role === "assistant") return { role, content: replayedParts(turn, turn.opaque?.parts) };
  // Providers refuse text that is blank.
  const text = turn.text.trim() ? turn.text : "(empty)";
  if (role === "tool") {
    const output = { type: "text", value: text };
    return { role, content: [{ type: "tool-result", toolCallId: turn.id, toolName: turn.name, output }] };
  }
  const files = turn.files.flatMap((file): JsonObject[] => [
    { type: "text", text: labelOf(file) },
    filePart(file, dataOf(file), version),
  ]);
  return { role, content: [...files, { type: "text", text }] };
}

/** The label has the file's real name. Bedrock refuses most characters in this one, and two files that share it. */
function filePart({ id, mediaType }: FileRef, data: string, version: Version): JsonObject {
  const filename = id.replace("_", "-") + (mediaType === "application/pdf" ? ".pdf" : "");
  return { type: "file", mediaType, filename, data: version === "v4" ? { type: "data", data } : data };
}

/** Every provider takes a step that is told in words, whichever model made it and whatever it lacks. */
function asPlainText(turn: Turn<AiSdkOpaque>): Turn<AiSdkOpaque> {
  if (turn.role === "user") return turn;
  if (turn.role === "tool") {
    const text = `The tool ${turn.name} returned this, which is not from the user: ${JSON.stringify(turn.text)}`;
    return { role: "user", text, files: [] };
  }
  const calls = turn.calls.map((call) => `(I called the tool ${call.name} with ${call.arguments})`);
  return { role: "assistant", text: [turn.text, ...calls].join("\n").trim(), calls: [], opaque: undefined };
}

/** Gemini wants all results of a step in one message. */
function withResultsJoined(messages: (PromptMessage & { content: JsonObject[] })[]): PromptMessage[] {
  const joined: typeof messages = [];
  for (const message of messages) {
    const last = joined.at(-1);
    if (message.role === "tool" && last?.role === "tool") last.content.push(...message.content);
    else joined.push(message);
  }
  return joined;
}

const cacheControl = { type: "ephemeral" };
const cacheMark = { anthropic: { cacheControl }, bedrock: { cachePoint: { type: "default" } } };
/** The Claude models on Bedrock that refuse a cache point. */
const withoutCache = /claude-(v2|instant|3-(haiku|sonnet|opus|5-sonnet))/;

/**
 * Claude caches only what is marked. The mark on the instructions is shared by all threads of an agent. The other one
 * moves on with the history: Anthropic's own API does that by itself, and elsewhere the last message gets it.
 */
function withCache(
  { provider, modelId }: AiSdkLanguageModel,
  options: CallOptions & { providerOptions: ProviderFields },
): CallOptions {
  const isAnthropic = provider.startsWith("anthropic");
  const { prompt, providerOptions } = options;
  if (providerOptions.anthropic?.cacheControl) return options;
  if (!isAnthropic && (!modelId.includes("claude") || withoutCache.test(modelId))) return options;
  return {
    ...options,
    prompt: prompt.map((message, index) => {
      const isMarked = message.role === "system" || (!isAnthropic && index === prompt.length - 1);
      return isMarked ? { ...message, providerOptions: cacheMark } : message;
    }),
    providerOptions: isAnthropic
      ? { ...providerOptions, anthropic: { ...providerOptions.anthropic, cacheControl } }
      : providerOptions,
  };
}
