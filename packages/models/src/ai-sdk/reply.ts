import { cut, type ProviderCall, textOf, type Usage } from "@holdpoint/core";
import { brokenReply } from "../errors.ts";
import { ModelError, type ModelReply, type ModelRequest } from "../model.ts";
import { readArgs } from "../read-args.ts";
import { readOutput } from "../schema/output-schema.ts";
import type { Ending, Part, Reply } from "./specification.ts";
import { type AiSdkOpaque, inputOf, isOwnCall, storedParts } from "./stored-parts.ts";

const loggedResultLength = 2_000;

/** `about` is what the step's `opaque` says besides its parts. */
export function replyOf(
  { content, finishReason: { unified, raw = "" } }: Reply,
  usage: Usage | undefined,
  { tools, outputSchema }: ModelRequest,
  about: Omit<AiSdkOpaque, "parts">,
): ModelReply {
  if (raw === "model_context_window_exceeded")
    throw new ModelError("overflow", "The model's context is full.");
  if (/^(malformed_|unexpected_tool)/i.test(raw))
    throw new ModelError("bad_call", `The provider refused the model's call (${raw}).`);
  if (unified === "error" || unified === "interrupted") throw brokenReply(`ended with "${raw || unified}"`);

  const written = content.flatMap(({ type, text = "" }) => (type === "text" ? text : [])).join("");
  const providerCalls = providerCallsIn(content);
  const common = { ...(usage && { usage }), ...(providerCalls.length > 0 && { providerCalls }) };
  // The calls of an unfinished reply may be incomplete and never run, so they and their reasoning are dropped.
  if (unified === "length") return { text: written, calls: [], finish: "truncated", ...common };
  if (unified === "content-filter") return { text: written, calls: [], finish: "refused", ...common };

  const calls = content
    .filter(isOwnCall)
    .map(({ toolCallId: providerId, toolName: tool = "", input = "" }) => ({
      ...(providerId && { providerId }),
      tool,
      args: readArgs(input, tools.find(({ name }) => name === tool)?.parameters),
    }));
  const text = outputSchema && calls.length === 0 ? readOutput(written, outputSchema) : written;
  const parts = storedParts(content, text);
  const addsToStep = about.restart || parts.some((part) => Object.keys(part).length > 1);
  return { text, calls, ...common, ...(addsToStep && { opaque: { ...about, parts } }) };
}

/** A result can come a step later than its call, so one without a call is logged too. */
function providerCallsIn(content: readonly Part[]): ProviderCall[] {
  const calls = new Map<string | undefined, ProviderCall>();
  for (const part of content) {
    const { type, toolCallId: id, toolName: tool = "" } = part;
    if (type === "tool-call" && !isOwnCall(part)) calls.set(id, { tool, args: inputOf(part) });
    if (type !== "tool-result") continue;
    const result = cut(textOf(JSON.parse(JSON.stringify(part.result ?? null))), loggedResultLength);
    calls.set(id, { tool, args: null, ...calls.get(id), result });
  }
  return [...calls.values()];
}

export function usageOf({ usage, providerMetadata }: Ending): Usage | undefined {
  const { anthropic, bedrock } = providerMetadata ?? {};
  const { inputTokens: input, outputTokens: output } = usage ?? {};
  if (!usage || input === undefined) return undefined;
  if (typeof input === "object" && typeof output === "object")
    return withoutZeros(input.total, output.total, input.cacheRead, input.cacheWrite, output.reasoning);

  const {
    totalTokens = 0,
    cachedInputTokens: read = 0,
    reasoningTokens,
  } = usage as Record<string, number | undefined>;
  // In V2 the input of Anthropic and Bedrock leaves out the cache, and the output of Gemini leaves out reasoning.
  const written = anthropic?.cacheCreationInputTokens ?? bedrock?.usage?.cacheWriteInputTokens ?? 0;
  const allInput = Number(input) + (anthropic || bedrock ? read + written : 0);
  return withoutZeros(
    allInput,
    Math.max(Number(output ?? 0), totalTokens - allInput),
    read,
    written,
    reasoningTokens,
  );
}

function withoutZeros(
  inputTokens = 0,
  outputTokens = 0,
  cachedTokens = 0,
  cacheWriteTokens = 0,
  reasoningTokens = 0,
): Usage {
  const parts = Object.entries({ cachedTokens, cacheWriteTokens, reasoningTokens }).filter(
    ([, count]) => count > 0,
  );
  return { inputTokens, outputTokens, ...Object.fromEntries(parts) };
}
