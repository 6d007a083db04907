import { hasEnded } from "@holdpoint/core";
import type { Chat, Feed } from "@holdpoint/operations";
import { z } from "zod";
import { frame, type Watcher } from "../streams/stream.ts";
import type { BrowserPart } from "./body.ts";
import { ChunkWriter } from "./chunks.ts";
import { type Turn, turnsOf } from "./messages.ts";

/** A worker of the first release gives no offset. Its text is then shown once its step is decided. */
const textDelta = z.object({
  step: z.number(),
  attempt: z.number(),
  offset: z.number().default(-1),
  delta: z.string(),
});

const done = frame("[DONE]");

function framesOf(chunks: object[]): string {
  return chunks.map((chunk) => frame(JSON.stringify(chunk))).join("");
}

/**
 * Streams the assistant's message of the chat's last turn. It ends when the thread has, or when it is the person's turn,
 * since `useChat` sends nothing while a stream is open. While someone else is asked, it stays open.
 */
export function chatWatcher(feed: Feed<Chat>, path: string, shown: BrowserPart[]): Watcher {
  const writer = new ChunkWriter(shown);
  let latest: { chat: Chat; turns: Turn[] } | undefined;
  let index: number | undefined;

  return {
    feed,
    path,
    headers: { "x-vercel-ai-ui-message-stream": "v1" },
    farewell:
      framesOf([{ type: "error", errorText: "The connection was lost. Resume the chat to go on." }]) + done,
    async update(broadcasts, deltas) {
      const chat = await feed.read(broadcasts);
      const before = latest;
      latest = before?.chat === chat ? before : { chat, turns: turnsOf(chat) };
      const isFirst = index === undefined;
      index ??= latest.turns.length - 1;
      // Someone may write to the thread meanwhile, from another tab. What follows from that goes into this message too.
      const turns = latest.turns.slice(index);
      const [first] = turns;
      if (!first) throw new Error("A chat begins with a message.");
      const turn = { ...first, items: turns.flatMap(({ items }) => items), error: turns.at(-1)?.error };

      if (isFirst) writer.start(turn, shown.length > 0);
      if (latest !== before) writer.update(chat, turn);
      for (const text of deltas.splice(0)) {
        const delta = textDelta.parse(JSON.parse(text));
        if (delta.step === chat.steps + 1 && !hasEnded(chat.status)) writer.addDelta(delta);
      }
      const isAtRest = chat.status === "waiting" || chat.status === "paused";
      const isTheirTurn = isAtRest && [...chat.requests.values()].some((request) => request.isTheirTurn);
      if (!isTheirTurn && !hasEnded(chat.status)) return { text: framesOf(writer.take()), next: "wait" };

      if (isTheirTurn) writer.ask(turn);
      const finishReason = isTheirTurn ? "tool-calls" : chat.status === "completed" ? "stop" : "other";
      writer.finish(turn.error ? { type: "error", errorText: turn.error } : { type: "finish", finishReason });
      return { text: framesOf(writer.take()) + done, next: "end" };
    },
  };
}
