import {
  cut,
  type Message,
  sizeOf,
  sumOfUsage,
  type ThreadEvent,
  type Usage,
  wording,
} from "@holdpoint/core";
import { type Model, ModelError, type ModelReply } from "@holdpoint/models";
import type { Agent } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import type { EffectContext } from "../effect-context.ts";
import { type ThreadOutcome, threadFailed } from "../outcome.ts";
import { askModel, charactersPerToken } from "./ask-model.ts";
import { readReply, reportedUsage } from "./read-reply.ts";
import { asXml } from "./render.ts";
import { summaryPrompt } from "./summary-prompt.ts";

const minRoom = 400;
const maxPieces = 50;

/** What a history becomes: `first`, a summary of `older`, then `kept`. */
export interface Cut {
  first: Message[];
  older: Message[];
  kept: Message[];
}

function sizeOfAll(messages: readonly Message[]): number {
  return messages.reduce((sum, message) => sum + sizeOf(message), 0);
}

/**
 * Cuts the history to well under `room` characters, so that many steps can follow on the same prefix, which providers
 * cache. The cut never separates a result from its call.
 */
export function cutHistory(messages: readonly Message[], room: number): Cut {
  const keptRoom = room / 3;
  const pinned = messages.length > 1 && sizeOfAll(messages.slice(0, 1)) <= room / 6 ? 1 : 0;
  const lastTurn = messages.findLastIndex(({ role }) => role !== "tool");
  let start = lastTurn;
  let size = sizeOfAll(messages.slice(start));
  for (const [back, message] of messages.slice(pinned, lastTurn).reverse().entries()) {
    size += sizeOf(message);
    if (size > keptRoom) break;
    if (message.role !== "tool") start = lastTurn - 1 - back;
  }
  const last = messages.slice(start);
  const share = Math.max(100, Math.floor(keptRoom / last.length));
  // The last step or message is kept whatever its size. Its tool results may be shortened, but a person's words never.
  const kept =
    sizeOfAll(last) <= keptRoom
      ? last
      : last.map((one) =>
          one.role === "tool" && one.text.length > share + 50 ? { ...one, text: cut(one.text, share) } : one,
        );
  return { first: messages.slice(0, Math.min(pinned, start)), older: messages.slice(pinned, start), kept };
}

/** Shortens a history that is too long. Returns undefined if the history can be sent to the model as it is. */
export function shrinkHistory(
  ctx: EffectContext,
  { context }: Agent,
  step: number,
): Promise<ThreadOutcome> | undefined {
  const { state, transcript, agent } = ctx;
  const { overflowed } = state.next;
  const budget = (context?.maxTokens ?? Infinity) * charactersPerToken - agent.promptSize;
  if (!overflowed && (transcript.size <= budget || transcript.isJustSummarised)) return undefined;

  const room = Math.max(minRoom, overflowed ? Math.min(budget, transcript.size * 0.75) : budget);
  const messages = transcript.messages();
  const { first, older, kept } = cutHistory(messages, room);
  const about = { step, through: transcript.length, messagesSeen: state.messages };
  const summarised = (middle: Message[], usage?: Usage): ThreadEvent => {
    return {
      type: "history_summarised",
      at: clock.now(),
      ...about,
      history: [...first, ...middle, ...kept],
      usage,
    };
  };

  if (sizeOfAll(older) > room / 6) {
    return askModel(ctx, {
      step,
      purpose: "summary",
      size: sizeOfAll(older),
      ask: (model, signal) => writeSummary(model, asXml(older), room, signal),
      read: (attempt, reply) =>
        readReply(ctx, attempt, reply).map((event) => {
          if (event.type !== "step_decided") return event;
          return summarised(
            [{ role: "user", text: wording.summary(cut(event.text, Math.ceil(room / 6))) }],
            event.usage,
          );
        }),
    });
  }
  if (kept.some((one) => !messages.includes(one))) return Promise.resolve({ events: [summarised(older)] });
  if (!overflowed) return undefined;
  const message =
    "The latest message is too long for the model, and cannot be summarised. Use a model with a larger context.";
  return Promise.resolve({ events: [threadFailed("overflow", message)] });
}

/** Summarises piece by piece, since the whole text may be more than the model can take. */
async function writeSummary(
  model: Model,
  record: string,
  room: number,
  signal: AbortSignal,
): Promise<ModelReply> {
  const instructions = summaryPrompt(Math.min(1_500, Math.ceil(room / 50)));
  const pieceLength = Math.ceil(Math.max(room * 0.8, record.length / maxPieces));
  let usage: Usage = { inputTokens: 0, outputTokens: 0 };
  let summary = "";
  for (const piece of record.match(new RegExp(`[^]{1,${pieceLength}}`, "gu")) ?? []) {
    const text = summary ? `${asXml([{ role: "user", text: wording.summary(summary) }])}\n${piece}` : piece;
    const reply = await model.respond({
      instructions,
      messages: [{ role: "user", text }],
      tools: [],
      signal,
      onText: () => {},
    });
    usage = sumOfUsage(usage, reportedUsage.safeParse(reply.usage).data);
    if (reply.finish === "refused") return { ...reply, usage };
    if (!reply.text.trim()) throw new ModelError("transient", "The model wrote an empty summary.");
    summary = cut(reply.text, Math.ceil(room / 6));
  }
  return { text: summary, calls: [], usage };
}
