import { z } from "zod";
import { fileRefs } from "../files.ts";
import { route, verdict } from "../request/terms.ts";
import { budget, failure, json, jsonObject, priority } from "../values.ts";
import { callEvents } from "./events/calls.ts";
import { at, by, callId, contributors, draftStep, replayVersion, requester, stack } from "./events/fields.ts";
import { stepEvents } from "./events/steps.ts";

export const limit = z.enum(["steps", "tokens", "cost", "repeats", "errors"]);
export type Limit = z.infer<typeof limit>;

/** How far a thread has got in the line for its concurrency key. See place.ts. */
export const placeStage = z.enum(["joining", "waiting", "claimed", "granted", "leaving"]);

export const threadEvent = z.discriminatedUnion("type", [
  // Events that are applied from outside the worker that owns the thread.
  z.object({
    type: z.literal("thread_started"),
    at,
    threadId: z.string(),
    tenant: z.string().optional(),
    agent: z.string(),
    input: json,
    files: fileRefs,
    metadata: jsonObject,
    priority,
    requester,
    contributors,
    /**
     * The routes that get a letter each time that the thread ends: a callback, or the conversation that it came from.
     */
    replyTo: z.array(route).optional(),
    /** The parent's call that this thread carries out, and this thread's share of the parent's budget. */
    parent: z.object({ threadId: z.string(), callId, budget: budget.optional() }).optional(),
    /** The W3C `traceparent` of the request that started it. */
    trace: z.string().optional(),
    /** Its agent limits concurrency, so later threads must not overtake it before a worker has worked out its key. */
    needsPlace: z.boolean().optional(),
    /** It was started with a token, so one of the application's users chose its id. */
    byUser: z.boolean().optional(),
    /** Its requester is in a chat, and is asked the questions that name nobody. */
    inChat: z.boolean().optional(),
  }),
  /**
   * The events before this one are copied from another thread. Open calls not listed in `closed` are proposed again.
   */
  z.object({
    type: z.literal("thread_forked"),
    at,
    by,
    requester,
    from: z.object({ threadId: z.string(), seq: z.number() }),
    closed: z.array(
      z.object({ callId, started: z.boolean(), result: json.optional(), error: z.string().optional() }),
    ),
  }),
  z.object({
    type: z.literal("feedback_given"),
    at,
    by,
    rating: z.enum(["good", "bad"]),
    comment: z.string().optional(),
  }),
  z.object({ type: z.literal("message_received"), at, input: json, files: fileRefs, by, requester }),
  z.object({ type: z.literal("signal_received"), at, name: z.string(), data: json, by, requester }),
  z.object({ type: z.literal("thread_paused"), at, by }),
  z.object({ type: z.literal("thread_resumed"), at, by }),
  z.object({ type: z.literal("thread_cancelled"), at, by }),
  z.object({ type: z.literal("request_settled"), at, requestId: z.string(), verdict }),

  ...stepEvents,
  ...callEvents,

  // The thread as a whole.
  z.object({ type: z.literal("limit_reached"), at, limit, message: z.string() }),
  z.object({ type: z.literal("worker_lost"), at }),
  z.object({ type: z.literal("thread_completed"), at, draftStep, output: json }),
  z.object({
    type: z.literal("thread_failed"),
    at,
    draftStep,
    replayVersion,
    error: failure,
    stack,
    /** The workflow's steps that are taken again if the thread is resumed. */
    retry: z.array(callId).optional(),
  }),
  /** The worker's code does not know what the thread has done, so the thread waits for a worker whose code does. */
  z.object({ type: z.literal("thread_stalled"), at, replayVersion, reason: z.string() }),
  z.object({ type: z.literal("worker_found"), at }),
  z.object({
    type: z.literal("place_changed"),
    at,
    /** Absent once the thread has left the line. */
    stage: placeStage.optional(),
    /** A digest of the concurrency key, given when the thread joins the line. */
    key: z.string().optional(),
    /** The `place.version` that the change was worked out from. An offer by another thread has none. */
    version: z.number().optional(),
  }),
]);

export type ThreadEvent = z.infer<typeof threadEvent>;
export type EventOf<Type extends ThreadEvent["type"]> = Extract<ThreadEvent, { type: Type }>;

export type ResultEvent = EventOf<"call_succeeded" | "call_failed">;

export function isResult(event: ThreadEvent): event is ResultEvent {
  return event.type === "call_succeeded" || event.type === "call_failed";
}
