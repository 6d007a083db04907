import { z } from "zod";
import { ask, route, verdict } from "../request/terms.ts";
import { budget, failure, json, jsonObject, priority, proposedCall, usage } from "../values.ts";
import { message } from "./message.ts";

export const limit = z.enum(["steps", "tokens", "cost", "repeats", "errors"]);
export type Limit = z.infer<typeof limit>;

/** Milliseconds since the epoch, by the clock of the process that wrote the event. */
const at = z.number();
const by = z.string().optional();
/** The human on whose behalf an application acted, using its own API key. */
const requester = z.string().optional();
/** The contributors that a parent or a child passes on. See contributors.ts. */
const contributors = z.array(z.string()).optional();
const callId = z.string();
const attempt = z.number();
const step = z.number();
/** The step whose draft the event is about. A newer draft can replace that one while it is being checked. */
const draftStep = step.optional();

export const threadEvent = z.discriminatedUnion("type", [
  // Events that are applied from outside the worker that owns the thread.
  z.object({
    type: z.literal("thread_started"),
    at,
    threadId: z.string(),
    agent: z.string(),
    input: json,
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
  z.object({ type: z.literal("message_received"), at, input: json, by, requester }),
  z.object({ type: z.literal("thread_paused"), at, by }),
  z.object({ type: z.literal("thread_resumed"), at, by }),
  z.object({ type: z.literal("thread_cancelled"), at, by }),
  z.object({ type: z.literal("request_settled"), at, requestId: z.string(), verdict }),

  // Steps.
  z.object({
    type: z.literal("step_decided"),
    at,
    step,
    model: z.string(),
    /** How many of the thread's messages the model had been shown. Later ones follow this step. */
    messagesSeen: z.number(),
    text: z.string(),
    calls: z.array(proposedCall),
    usage: usage.optional(),
    opaque: json.optional(),
    durationMs: z.number(),
    /** The version of the instructions, tools and output schema. */
    prompt: z.string().optional(),
    /**
     * Instructions that were computed for this thread. They are stored only if they differ from the previous step's.
     */
    instructions: z.string().optional(),
    /** The rendered history as JSON, stored as a diff: `keep` characters of the previous step's, and then `add`. */
    rendered: z.object({ keep: z.number(), add: z.string() }).optional(),
    /** Set on the step at which the thread begins to store lessons in the agent's memory. */
    learns: z.boolean().optional(),
  }),
  z.object({
    type: z.literal("history_summarised"),
    at,
    step,
    /** `history` replaces the first `through` events and `messagesSeen` messages, which need not be read again. */
    through: z.number(),
    messagesSeen: z.number(),
    history: z.array(message),
    usage: usage.optional(),
  }),
  z.object({
    type: z.literal("memories_recalled"),
    at,
    messagesSeen: z.number(),
    memories: z.array(z.object({ id: z.string(), text: z.string() })),
  }),
  z.object({
    type: z.literal("memories_stored"),
    at,
    through: z.number(),
    lessons: z.number(),
    error: z.string().optional(),
  }),
  z.object({
    type: z.literal("step_failed"),
    at,
    step,
    model: z.string(),
    error: failure,
    /** The text that the model had written when the step failed. */
    text: z.string().optional(),
    usage: usage.optional(),
    retryAt: at.optional(),
    /** The next try goes to the next fallback model. */
    fallBack: z.boolean().optional(),
  }),
  z.object({ type: z.literal("step_limited"), at, step, message: z.string() }),
  z.object({ type: z.literal("step_interrupted"), at, step, text: z.string() }),
  /** A workflow's code was run again to check its open steps. `withdrawn` lists those that it no longer asks for. */
  z.object({
    type: z.literal("steps_checked"),
    at,
    step,
    messagesSeen: z.number(),
    withdrawn: z.array(callId),
  }),
  z.object({ type: z.literal("output_refused"), at, draftStep, message: z.string() }),

  // Calls.
  z.object({
    type: z.literal("call_denied"),
    at,
    callId,
    reason: z.enum(["invalid", "policy"]),
    message: z.string(),
  }),
  z.object({ type: z.literal("call_limited"), at, callId, message: z.string() }),
  z.object({
    type: z.literal("request_opened"),
    at,
    requestId: z.string(),
    /** Absent when the request is about the thread as a whole. */
    callId: callId.optional(),
    /** Set if the request is a review of the thread's output. */
    review: z.boolean().optional(),
    draftStep,
    ask,
  }),
  z.object({
    type: z.literal("call_started"),
    at,
    callId,
    attempt,
    repeatable: z.boolean(),
    /** Present where the tool's schema filled in or tidied the arguments. */
    args: json.optional(),
    /** What the tool receives, where its schema turns the arguments into something else. */
    parsed: json.optional(),
    /** A call with `wakeAt` is a sleep, and a call with `child` is run by a child thread. Neither needs a worker. */
    wakeAt: at.optional(),
    child: z
      .object({ threadId: z.string(), agent: z.string(), input: json, budget: budget.optional() })
      .optional(),
  }),
  // In the next two events, `usage` and `contributors` come from the child thread that carried out the call.
  z.object({
    type: z.literal("call_succeeded"),
    at,
    callId,
    attempt,
    result: json,
    usage: usage.optional(),
    contributors,
  }),
  z.object({
    type: z.literal("call_failed"),
    at,
    callId,
    attempt,
    message: z.string(),
    usage: usage.optional(),
    contributors,
  }),
  z.object({
    type: z.literal("call_interrupted"),
    at,
    callId,
    attempt,
    reason: z.enum(["worker_lost", "timeout", "outcome_unknown"]),
    /** What a tool said when it threw `OutcomeUnknownError`. */
    message: z.string().optional(),
  }),
  z.object({ type: z.literal("call_rescheduled"), at, callId, attempt, retryAt: at }),
  z.object({ type: z.literal("call_reconciled"), at, callId, attempt, verdict }),
  /** The thread was cancelled after the call had started. */
  z.object({ type: z.literal("call_abandoned"), at, callId, outcome: z.literal("unknown") }),

  // The thread as a whole.
  z.object({ type: z.literal("limit_reached"), at, limit, message: z.string() }),
  z.object({ type: z.literal("worker_lost"), at }),
  z.object({ type: z.literal("thread_completed"), at, draftStep, output: json }),
  z.object({ type: z.literal("thread_failed"), at, draftStep, error: failure }),
]);

export type ThreadEvent = z.infer<typeof threadEvent>;
export type EventOf<Type extends ThreadEvent["type"]> = Extract<ThreadEvent, { type: Type }>;

export type ResultEvent = EventOf<"call_succeeded" | "call_failed">;

export function isResult(event: ThreadEvent): event is ResultEvent {
  return event.type === "call_succeeded" || event.type === "call_failed";
}
