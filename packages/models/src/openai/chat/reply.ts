import { compiled, type Json, type JsonObject, jsonObject, type Usage } from "@holdpoint/core";
import { z } from "zod";
import { brokenReply, providerError } from "../../errors.ts";
import { maybe, maybeCount, maybeText } from "../../lenient.ts";
import { ModelError, type ModelReply } from "../../model.ts";
import { objectOf } from "../../schema/keywords.ts";
import type { ChatOpaque } from "../opaque.ts";
import { wireUsage } from "../usage.ts";
import { type ReadContext, type ReplyReader, unfinishedReply } from "../wire.ts";
import { addPiece, type ChatCall, chatCall, hasWholeArguments } from "./calls.ts";
import { extrasOf, joinBlocks, joinFields } from "./extras.ts";

const truncatedReason = /length|max_(output_)?tokens|context_window/i;
const refusedReason = /content_filter|refusal|safety|sensitive|recitation|prohibited|blocklist|guardrail/i;
const badCall = /malformed_function_call|unexpected_tool_call/i;
const failedReason = /error|abort|cancel|insufficient_system_resource/i;

const message = z.looseObject({
  content: z.union([z.string(), z.array(z.union([z.string(), jsonObject])), jsonObject]).nullish(),
  refusal: maybeText,
  // This field is parsed strictly, so that a reply with unreadable calls is not mistaken for one without calls.
  tool_calls: z.array(chatCall).nullish(),
});

const completion = z.object({
  choices: z
    .array(
      z.object({
        index: maybeCount,
        message: message.nullish(),
        delta: message.nullish(),
        finish_reason: maybeText,
        error: maybe(jsonObject),
      }),
    )
    .nullish(),
  usage: wireUsage,
  x_groq: maybe(z.object({ usage: wireUsage })),
});

interface Draft {
  text: string;
  refusal: string;
  calls: ChatCall[];
  extras: JsonObject;
  parts: Json[];
  finishReason: string;
  usage: Usage | undefined;
}

export function chatReader(context: ReadContext): ReplyReader {
  const draft: Draft = {
    text: "",
    refusal: "",
    calls: [],
    extras: {},
    parts: [],
    finishReason: "",
    usage: undefined,
  };
  let sawDelta = false;
  let sawMessage = false;
  let ending: "whole" | "mark" | undefined;

  function take(payload: JsonObject): void {
    const parsed = compiled(completion).safeParse(payload);
    if (!parsed.success) throw brokenReply(`is not a chat completion: ${z.prettifyError(parsed.error)}`);
    const { choices, usage, x_groq } = parsed.data;
    draft.usage = usage ?? x_groq?.usage ?? draft.usage;
    const choice = choices?.find(({ index }) => !index);
    if (choice?.error) throw providerError(choice.error);
    draft.finishReason = choice?.finish_reason || draft.finishReason;
    // Some streams repeat the whole message beside or after its pieces.
    if (choice?.delta && !(ending === "whole" && choice.message)) {
      sawDelta = true;
      add(choice.delta, true);
    } else if (choice?.message && !sawDelta) {
      sawMessage = true;
      add(choice.message, false);
    }
  }

  function add(piece: z.infer<typeof message>, isStreamed: boolean): void {
    for (const part of [piece.content ?? []].flat()) {
      if (typeof part !== "string" && /thinking|reasoning/.test(String(part.type))) {
        draft.parts = isStreamed ? joinBlocks(draft.parts, [part]) : [...draft.parts, part];
        continue;
      }
      const { text, refusal } = typeof part === "string" ? { text: part, refusal: "" } : part;
      if (typeof refusal === "string") draft.refusal += refusal;
      if (typeof text !== "string") continue;
      draft.text += text;
      if (isStreamed) context.onText(text);
    }
    draft.refusal += piece.refusal ?? "";
    draft.extras = joinFields(draft.extras, extrasOf(piece));
    for (const call of piece.tool_calls ?? []) {
      if (isStreamed) addPiece(draft.calls, call, context.toolNames);
      else draft.calls.push(call);
    }
  }

  return {
    takeWhole(body: JsonObject): void {
      ending = "whole";
      take(body);
      if (!sawMessage && !draft.finishReason) throw brokenReply(`has no message: ${JSON.stringify(body)}`);
    },
    takeEvent: take,
    takeEndMark(): void {
      ending = "mark";
    },
    isDone: () => ending !== undefined,
    reply(): ModelReply {
      // Some servers never send a finish reason. `[DONE]` alone is not enough either, because a gateway also sends it
      // after a broken stream.
      const looksWhole = draft.calls.length > 0 ? draft.calls.every(hasWholeArguments) : draft.text !== "";
      const hasEnded = draft.finishReason || ending === "whole" || (ending === "mark" && looksWhole);
      if (!hasEnded) throw brokenReply("ended before it was complete");
      return replyOf(draft, context);
    },
  };
}

function replyOf(draft: Draft, context: ReadContext): ModelReply {
  const { text, refusal, finishReason, usage } = draft;
  if (badCall.test(finishReason) || (finishReason === "tool_calls" && draft.calls.length === 0 && !text)) {
    throw new ModelError("bad_call", `The server could not read the model's tool call (${finishReason})`);
  }
  if (failedReason.test(finishReason)) throw brokenReply(`ended with "${finishReason}"`);
  if (refusal || refusedReason.test(finishReason)) return unfinishedReply("refused", refusal || text, usage);
  if (truncatedReason.test(finishReason)) return unfinishedReply("truncated", text, usage);
  const calls = draft.calls.map(({ id, name, arguments: written }) => ({
    ...(id ? { providerId: id } : {}),
    tool: name,
    args: context.argsOf(name, written),
  }));
  const opaque = opaqueOf(draft, context.model);
  return {
    text: context.textOf(text, calls.length > 0),
    calls,
    ...(usage ? { usage } : {}),
    ...(opaque ? { opaque } : {}),
  };
}

function opaqueOf({ extras, calls, parts }: Draft, model: string): ChatOpaque | undefined {
  const hasFields = (fields: JsonObject): boolean => Object.keys(fields).length > 0;
  const callExtras = calls.map((call) => call.extras);
  const kept = {
    ...(hasFields(extras) ? { message: extras } : {}),
    ...(callExtras.some(hasFields) ? { calls: callExtras } : {}),
    ...(parts.length > 0 ? { parts: parts.map(objectOf) } : {}),
  };
  return hasFields(kept) ? { format: "openai-chat/1", model, ...kept } : undefined;
}
