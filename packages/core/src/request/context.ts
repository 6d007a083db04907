import { z } from "zod";
import { cut } from "../limits.ts";
import type { ThreadEvent } from "../thread/events.ts";
import { type Json, jsonObject, textOf } from "../values.ts";

const entriesShown = 20;
const longestText = 2_000;

const entry = z.object({
  at: z.number(),
  type: z.enum(["message", "text", "call"]),
  /** For a call, its arguments as JSON. */
  text: z.string(),
  tool: z.string().optional(),
  result: z.string().optional(),
  error: z.string().optional(),
});
type Entry = z.infer<typeof entry>;

/** What a person who answers a request may see of its thread. */
export const requestContext = z.object({
  tool: z.object({ description: z.string(), parameters: jsonObject }).optional(),
  entries: z.array(entry.extend({ at: z.string() })),
  /** Whether something between the first entry and the second was left out. */
  shortened: z.boolean(),
});
export type RequestContext = z.infer<typeof requestContext>;

/** Returns the thread's input and its latest messages and calls, without the call that the request is about. */
export function leadUpTo(
  log: readonly ThreadEvent[],
  callId: string | undefined,
): { entries: Entry[]; shortened: boolean } {
  const short = (value: Json): string => cut(textOf(value), longestText);
  const entries: Entry[] = [];
  // Each call's entry, keyed both by the call's id and by the ids of its requests.
  const calls = new Map<string, Entry>();
  for (const event of log) {
    const { at } = event;
    if (event.type === "thread_started" || event.type === "message_received") {
      entries.push({ at, type: "message", text: short(event.input) });
    } else if (event.type === "step_decided") {
      if (event.text.trim()) entries.push({ at, type: "text", text: short(event.text) });
      for (const { id, tool, args } of event.calls.filter((call) => call.id !== callId)) {
        const callEntry: Entry = { at, type: "call", tool, text: short(args) };
        calls.set(id, callEntry);
        entries.push(callEntry);
      }
    } else if (event.type === "request_settled") {
      const call = calls.get(event.requestId);
      const { decision, args, text, comment } = event.verdict;
      if (call && args !== undefined) call.text = short(args);
      if (call && text !== undefined) call.result = short(text);
      if (call && decision === "reject") call.error = short(`Rejected. ${comment ?? ""}`.trim());
      if (call && decision === "expire") call.error = "Nobody answered in time.";
    } else {
      const call = "callId" in event ? calls.get(event.callId ?? "") : undefined;
      if (!call) continue;
      if (event.type === "request_opened") calls.set(event.requestId, call);
      if (event.type === "call_started" && event.args !== undefined) call.text = short(event.args);
      if (event.type === "call_succeeded") call.result = short(event.result);
      if (event.type === "call_failed" || event.type === "call_denied") call.error = short(event.message);
    }
  }
  return {
    entries: entries.toSpliced(1, Math.max(0, entries.length - entriesShown)),
    shortened: entries.length > entriesShown,
  };
}
