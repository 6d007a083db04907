import { z } from "zod";
import { type FileRef, fileRefs } from "../files.ts";
import { json, proposedCall } from "../values.ts";

export const message = z.discriminatedUnion("role", [
  z.object({ role: z.literal("user"), text: z.string(), files: fileRefs }),
  z.object({
    role: z.literal("assistant"),
    text: z.string(),
    calls: z.array(proposedCall),
    opaque: json.optional(),
  }),
  z.object({ role: z.literal("tool"), callId: z.string(), text: z.string(), files: fileRefs }),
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

export function filesOfMessage(entry: Message): FileRef[] {
  return (entry.role !== "assistant" && entry.files) || [];
}

/** What a file costs cannot be told without reading it. This is about a page of a PDF, or a large image. */
const charactersPerFile = 8_000;

/** The size of a message, in characters. */
export function sizeOf(entry: Message): number {
  if (entry.role !== "assistant") return entry.text.length + (entry.files?.length ?? 0) * charactersPerFile;
  return entry.text.length + (entry.calls.length > 0 ? JSON.stringify(entry.calls).length : 0);
}
