import { z } from "zod";
import { json, proposedCall } from "../values.ts";

export const message = z.discriminatedUnion("role", [
  z.object({ role: z.literal("user"), text: z.string() }),
  z.object({
    role: z.literal("assistant"),
    text: z.string(),
    calls: z.array(proposedCall),
    opaque: json.optional(),
  }),
  z.object({ role: z.literal("tool"), callId: z.string(), text: z.string() }),
]);

/**
 * One turn of the conversation that a model is sent. An assistant message with calls is always followed by exactly one
 * tool message for each call, in the order of the calls.
 */
export type Message = z.infer<typeof message>;

/** Whether each call is followed by its one result, and each result follows its call. */
export function isPaired(messages: readonly Message[]): boolean {
  let unanswered: string[] = [];
  for (const entry of messages) {
    if (unanswered.shift() !== (entry.role === "tool" ? entry.callId : undefined)) return false;
    if (entry.role === "assistant") unanswered = entry.calls.map(({ id }) => id);
  }
  return unanswered.length === 0;
}

/** The size of a message, in characters. */
export function sizeOf(entry: Message): number {
  return (
    entry.text.length +
    (entry.role === "assistant" && entry.calls.length > 0 ? JSON.stringify(entry.calls).length : 0)
  );
}
