import { type Json, type JsonObject, jsonObject } from "@holdpoint/core";
import { z } from "zod";
import type { WireCall } from "../history.ts";
import type { Part } from "./specification.ts";

/** This is stored for ever, so the only allowed changes are optional fields and a new `format`. */
export const aiSdkOpaque = z.object({
  format: z.literal("ai-sdk/1"),
  /** The provider and the model. One model's reasoning means nothing to another, and may be refused. */
  model: z.string(),
  /** The reply's parts as a prompt takes them, without the text and the calls that the step itself holds. */
  parts: z.array(jsonObject),
  /** The provider refused the steps before this one, so they are sent as plain text. */
  restart: z.literal(true).optional(),
});
export type AiSdkOpaque = z.infer<typeof aiSdkOpaque>;

export function isOwnCall({
  type,
  providerExecuted,
}: {
  type?: unknown;
  providerExecuted?: unknown;
}): boolean {
  return type === "tool-call" && !providerExecuted;
}

/** Turns a reply's parts into those of a prompt, in the same order. `text` is the step's. */
export function storedParts(content: readonly Part[], text: string | undefined): JsonObject[] {
  const parts = withEmptyTextMerged(content).flatMap((part): object[] => {
    const { type, providerMetadata: providerOptions, toolCallId, toolName } = part;
    if (isOwnCall(part) || (type === "text" && part.text === text)) return [{ type, providerOptions }];
    if (type === "text" || type === "reasoning") return [{ type, text: part.text ?? "", providerOptions }];
    if (type === "tool-call")
      return [{ type, toolCallId, toolName, input: inputOf(part), providerExecuted: true, providerOptions }];
    if (type === "tool-result") {
      const output = { type: part.isError ? "error-json" : "json", value: part.result ?? null };
      return part.preliminary ? [] : [{ type, toolCallId, toolName, output, providerOptions }];
    }
    const { kind, mediaType, data } = part;
    return ["custom", "file", "reasoning-file"].includes(type)
      ? [{ type, kind, mediaType, data, providerOptions }]
      : [];
  });
  return JSON.parse(
    JSON.stringify(parts, function (this: Record<string, unknown>, key, value) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString("base64") : value;
    }),
  );
}

export function inputOf({ input }: Part): Json {
  try {
    return JSON.parse(input || "{}");
  } catch {
    return {};
  }
}

/**
 * Providers refuse or drop a text part that is blank. Gemini can put its signature on one, so that moves to the text
 * before it.
 */
function withEmptyTextMerged(content: readonly Part[]): Part[] {
  const kept: Part[] = [];
  for (const part of content) {
    const before = kept.at(-1);
    if (part.type !== "text" || part.text?.trim()) kept.push(part);
    else if (part.providerMetadata && before?.type === "text" && !before.providerMetadata)
      kept[kept.length - 1] = { ...before, providerMetadata: part.providerMetadata };
    else if (part.providerMetadata) kept.push(part);
  }
  return kept;
}

/** The content of an assistant's step. Without stored parts, it is only the step's text and calls. */
export function replayedParts(
  step: { text: string; calls: WireCall[] },
  stored: JsonObject[] = [],
): JsonObject[] {
  const fits = stored.length > 0 && stored.filter(isOwnCall).length === step.calls.length;
  const plain: JsonObject[] = [
    ...(step.text.trim() ? [{ type: "text" }] : []),
    ...step.calls.map(() => ({ type: "tool-call" })),
  ];
  const calls = [...step.calls];
  return (fits ? stored : plain).map((part) => {
    const call = isOwnCall(part) ? calls.shift() : undefined;
    if (call) return { ...part, toolCallId: call.id, toolName: call.name, input: JSON.parse(call.arguments) };
    return part.type === "text" ? { text: step.text, ...part } : part;
  });
}
