import { z } from "zod";
import { fileRefs } from "../../files.ts";
import { ask, verdict } from "../../request/terms.ts";
import { budget, json, jsonObject, usage } from "../../values.ts";
import { at, attempt, callId, contributors, draftStep, stack } from "./fields.ts";

export const callEvents = [
  z.object({
    type: z.literal("call_denied"),
    at,
    callId,
    reason: z.enum(["invalid", "policy"]),
    message: z.string(),
    stack,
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
    /** The answer must pass a check by a worker before it becomes the call's result. */
    checksAnswer: z.boolean().optional(),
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
    /** A sleep ends, or a wait for a signal gives up, at this time. No worker is needed until then. */
    wakeAt: at.optional(),
    /** The signal that the call waits for, and the JSON Schema of its data. */
    signal: z.object({ name: z.string(), schema: jsonObject.optional() }).optional(),
    /** The thread that carries out the call. If it is `resumed`, it exists already and had failed. */
    child: z
      .object({
        threadId: z.string(),
        agent: z.string(),
        input: json,
        files: fileRefs,
        budget: budget.optional(),
        resumed: z.boolean().optional(),
      })
      .optional(),
  }),
  // In the next two events, `usage` and `contributors` come from the child thread that carried out the call.
  z.object({
    type: z.literal("call_succeeded"),
    at,
    callId,
    attempt,
    result: json,
    files: fileRefs,
    /** When the signal arrived that ends this wait. Absent if the wait timed out. */
    signalAt: at.optional(),
    usage: usage.optional(),
    contributors,
  }),
  z.object({
    type: z.literal("call_failed"),
    at,
    callId,
    attempt,
    message: z.string(),
    /** The name and the code of the error that was thrown. */
    cause: z.object({ name: z.string(), code: z.union([z.string(), z.number()]).optional() }).optional(),
    stack,
    usage: usage.optional(),
    contributors,
  }),
  z.object({
    type: z.literal("call_interrupted"),
    at,
    callId,
    attempt,
    reason: z.enum(["worker_lost", "timeout", "outcome_unknown", "undo_failed"]),
    /** What the tool said, if it threw. */
    message: z.string().optional(),
    stack,
  }),
  /** A `message` is that of an error which the tool's `retryOn` accepts. Without one, the call had been cut off. */
  z.object({
    type: z.literal("call_rescheduled"),
    at,
    callId,
    attempt,
    retryAt: at,
    message: z.string().optional(),
    stack,
  }),
  /** The oldest signal that this call waits for does not fit its schema. It is dropped, and the call waits on. */
  z.object({ type: z.literal("signal_refused"), at, callId, message: z.string() }),
  z.object({ type: z.literal("call_reconciled"), at, callId, attempt, verdict }),
  /** The thread was cancelled after the call had started. */
  z.object({ type: z.literal("call_abandoned"), at, callId, outcome: z.literal("unknown") }),
] as const;
