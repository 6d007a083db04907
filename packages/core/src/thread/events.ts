import { z } from "zod";
import { ask, route, verdict } from "../request/terms.ts";
import { budget, failure, json, jsonObject, priority, proposedCall, usage } from "../values.ts";
import { message } from "./message.ts";

export const limit = z.enum(["steps", "tokens", "cost", "repeats", "errors"]);
export type Limit = z.infer<typeof limit>;

/** Milliseconds since the epoch, by the clock of the process that wrote the event. */
const at = z.number();
const by = z.string().optional();
/** The human on whose behalf it was done, where a key of an application did it for them. */
const requester = z.string().optional();
/** Those who supplied the task of a parent or a child. See contributors.ts. */
const contributors = z.array(z.string()).optional();
const callId = z.string();
const attempt = z.number();
const step = z.number();
/** The step whose answer this is about. Checking an answer takes time, in which a newer one can replace it. */
const draftStep = step.optional();

export const threadEvent = z.discriminatedUnion("type", [
  // From outside the worker.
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
    /** Told each time that the thread ends: a producer's callback, or the conversation that it came from. */
    replyTo: z.array(route).optional(),
    /** The call that this thread is carrying out, and its share of that thread's budget. */
    parent: z.object({ threadId: z.string(), callId, budget: budget.optional() }).optional(),
    /** The W3C `traceparent` of the request that started it. */
    trace: z.string().optional(),
  }),
  /** The events before it are a copy of another thread's. Open calls that it does not close are asked about anew. */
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
    /** Instructions that were made for this thread, whenever they differ from the step before. */
    instructions: z.string().optional(),
    /** What a renderer made of the history, as JSON: so many characters of the step before, then these. */
    rendered: z.object({ keep: z.number(), add: z.string() }).optional(),
    /** What happens from here on is to be stored in the agent's memory. */
    learns: z.boolean().optional(),
  }),
  z.object({
    type: z.literal("history_summarised"),
    at,
    step,
    /** `history` stands for this many events and this many messages, so that the rest need not be read. */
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
    /** What had been written when it failed. */
    text: z.string().optional(),
    usage: usage.optional(),
    retryAt: at.optional(),
    /** The next try goes to the next fallback model. */
    fallBack: z.boolean().optional(),
  }),
  z.object({ type: z.literal("step_limited"), at, step, message: z.string() }),
  z.object({ type: z.literal("step_interrupted"), at, step, text: z.string() }),
  /** A workflow's code was run again to see whether it still asks for its open steps. It does not for `withdrawn`. */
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
    /** It is about the thread's final answer. */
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
    /** A call with one of these needs no worker: it is a sleep, or a child thread carries it out. */
    wakeAt: at.optional(),
    child: z
      .object({ threadId: z.string(), agent: z.string(), input: json, budget: budget.optional() })
      .optional(),
  }),
  // `usage` and `contributors` are a child's.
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
