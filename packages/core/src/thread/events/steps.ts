import { z } from "zod";
import { failure, json, proposedCall, providerCall, usage } from "../../values.ts";
import { message } from "../message.ts";
import { at, callId, draftStep, stack, step } from "./fields.ts";

/** What a pass through a workflow's code found, besides new calls. */
const replay = z.object({
  /** The `replay.version` of the state that the code ran on. The event is dropped if that has changed since. */
  version: z.number(),
  /** Open calls that the code no longer waits for. */
  withdrawn: z.array(callId).optional(),
  /** Steps that have ended, and that the code may no longer ask for because of a message. */
  waived: z.array(callId).optional(),
  /** The code has returned or thrown, so a child in `withdrawn` is to be cancelled. */
  ended: z.boolean().optional(),
  /** The undo steps that the code has noted for the first time. A cancel runs them, whatever the code is by then. */
  noted: z.array(z.object({ name: z.string(), tool: z.string(), args: json })).optional(),
  /** There are undo steps that have not run to their end. */
  undos: z.boolean().optional(),
  /** What the schema made of the input on the first pass, where that differs from the input. */
  input: json.optional(),
  /** From now on, the code sees this many messages from its first line. */
  messagesFromStart: z.number().optional(),
});

export const stepEvents = [
  z.object({
    type: z.literal("step_decided"),
    at,
    step,
    model: z.string(),
    /** How many of the thread's messages the model had been shown. Later ones follow this step. */
    messagesSeen: z.number(),
    text: z.string(),
    calls: z.array(proposedCall),
    providerCalls: z.array(providerCall).optional(),
    /** The provider of an AI SDK model. */
    provider: z.string().optional(),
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
    /** When the code that decided the step was first deployed. It is stored only if it differs from the state's. */
    code: at.optional(),
    /** Present for a workflow, except in format 1. */
    replay: replay.optional(),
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
    providerCalls: z.array(providerCall).optional(),
    usage: usage.optional(),
    retryAt: at.optional(),
    /** The next try goes to the next fallback model. */
    fallBack: z.boolean().optional(),
  }),
  z.object({ type: z.literal("step_limited"), at, step, message: z.string() }),
  z.object({ type: z.literal("step_interrupted"), at, step, text: z.string() }),
  /** A workflow's code was run again, and asked for no new step. */
  z.object({ type: z.literal("steps_checked"), at, messagesSeen: z.number(), replay }),
  z.object({ type: z.literal("output_refused"), at, draftStep, message: z.string(), stack }),
] as const;
