import { z } from "zod";
import { threadStatuses } from "../api/choices.ts";
import { type Rule, requestKind, route, rule } from "../request/terms.ts";
import { budget, failure, json, jsonObject, priority, usage } from "../values.ts";
import { type EventOf, limit } from "./events.ts";

/** A call without a result yet. */
const call = z.object({
  id: z.string(),
  /** The name of a workflow's step. */
  name: z.string().optional(),
  tool: z.string(),
  args: json,
  /** What the tool's schema makes of the arguments, where that differs from them. */
  parsed: json.optional(),
  /** The schema has made two different things of the same arguments, so what was shown last is what runs. */
  pinned: z.boolean().optional(),
  edited: z.boolean().optional(),
  /**
   * proposed → (asking → proposed) → running → a result. A call that was cut off is `interrupted`
   * until it is rescheduled, reconciled or asked about. One that had started when its thread was
   * cancelled is `cancelled`, then `abandoned`: it blocks nothing, but still takes a late result.
   * A sleep or a child thread is `away` instead of `running`.
   */
  phase: z.enum(["proposed", "asking", "running", "away", "interrupted", "cancelled", "abandoned"]),
  attempts: z.number(),
  /** `isResult`: nothing is to run, so whatever the verdict, it ends the call. */
  request: z.object({ id: z.string(), kind: requestKind, rule, isResult: z.boolean().optional() }).optional(),
  /** Who last agreed to run it with these arguments, and under which rule. */
  approval: z.object({ rule, by: z.array(z.string()).default([]) }).optional(),
  repeatable: z.boolean().optional(),
  retryAt: z.number().optional(),
  limited: z.boolean().optional(),
  wakeAt: z.number().optional(),
  childId: z.string().optional(),
});
export type Call = z.infer<typeof call>;

/** The snapshot: what is needed to know the next effect. It never holds the transcript. */
export const threadState = z.object({
  id: z.string(),
  agent: z.string(),
  metadata: jsonObject,
  priority,
  requester: z.string().optional(),
  /** Those besides the requester who supplied its task, and how many there were at the last step. */
  contributors: z.array(z.string()).readonly().optional(),
  contributorsSeen: z.number().optional(),
  replyTo: z.array(route).optional(),
  parent: z.object({ threadId: z.string(), callId: z.string(), budget: budget.optional() }).optional(),
  forkedFrom: z.object({ threadId: z.string(), seq: z.number() }).optional(),
  trace: z.string().optional(),
  createdAt: z.number(),
  updatedAt: z.number(),
  phase: z.enum(["active", "paused", "completed", "failed", "cancelled"]),
  pause: z
    .object({
      reason: z.enum(["asked", ...limit.options]),
      message: z.string(),
      requestId: z.string().optional(),
    })
    .optional(),
  /** The rule of the pause's request. */
  pauseRule: rule.optional(),
  output: json.optional(),
  error: failure.optional(),

  steps: z.number(),
  usage,
  /** Messages received, the first input included. Those beyond `messagesSeen` are the inbox. */
  messages: z.number(),
  messagesSeen: z.number(),
  calls: z.array(call),
  /** The count of messages when a workflow's open steps were last checked against its code. An approval sets it to 0. */
  stepsChecked: z.number().optional(),
  /** The text of a step without calls, until it is accepted as the output. */
  draft: z.string().optional(),
  /** The review of the draft: what was shown, under which rule, and who has approved it. */
  review: z
    .object({
      requestId: z.string(),
      approved: z.boolean(),
      shown: z.string().default(""),
      rule: rule.default({}),
      by: z.array(z.string()).default([]),
    })
    .optional(),
  /** Drafts that have been sent back. */
  repairs: z.number().optional(),
  /** How many events the last summary stands for. */
  summarised: z.number().optional(),
  /** The count of messages when memories were last recalled. */
  recalled: z.number().optional(),
  /** For an agent that learns: how many events its memory has taken in, and how many of note have come since. */
  learning: z.object({ through: z.number(), lessons: z.number() }).optional(),
  /** How the tries at the next step have gone. `model` counts fallbacks. */
  next: z.object({
    failures: z.number(),
    model: z.number(),
    retryAt: z.number().optional(),
    limited: z.boolean().optional(),
    overflowed: z.boolean().optional(),
  }),

  /** What counts against each limit. A person's "go on" sets one back to zero. */
  spent: z.record(limit, z.number()),
  /** A digest of the last step's calls, to notice the same ones again. */
  lastCalls: z.number().optional(),
  /** Workers lost since the thread last got anywhere. */
  crashes: z.number(),
});
export type ThreadState = z.infer<typeof threadState>;

export const threadStatus = z.enum(threadStatuses);
export type ThreadStatus = z.infer<typeof threadStatus>;

export function initialState(event: EventOf<"thread_started">): ThreadState {
  return {
    id: event.threadId,
    agent: event.agent,
    metadata: event.metadata,
    priority: event.priority,
    requester: event.requester,
    contributors: event.contributors,
    replyTo: event.replyTo,
    parent: event.parent,
    trace: event.trace,
    createdAt: event.at,
    updatedAt: event.at,
    phase: "active",
    steps: 0,
    usage: { inputTokens: 0, outputTokens: 0 },
    messages: 1,
    messagesSeen: 0,
    calls: [],
    next: { failures: 0, model: 0 },
    spent: { steps: 0, tokens: 0, cost: 0, repeats: 0, errors: 0 },
    crashes: 0,
  };
}

export function hasOpenCalls(state: ThreadState): boolean {
  return state.calls.some((open) => open.phase !== "abandoned");
}

/** Whether a call is a workflow's step that has not started, and so can still be taken back. */
export function isWithdrawable({ name, attempts }: Call): boolean {
  return name !== undefined && attempts === 0;
}

/** A message may change what a workflow's code asks for, and so may a deploy while people take their time. */
export function needsStepCheck({
  calls,
  messages,
  messagesSeen,
  stepsChecked = messagesSeen,
}: ThreadState): boolean {
  return stepsChecked < messages && calls.some(isWithdrawable);
}

/** Everyone who has supplied a part of the thread's task. With `seen`, only the first so many beside the requester. */
export function contributorsOf({ requester, contributors = [] }: ThreadState, seen = Infinity): string[] {
  return [...(requester === undefined ? [] : [requester]), ...contributors.slice(0, seen)];
}

export function inboxLength(state: ThreadState): number {
  return state.messages - state.messagesSeen;
}

/** The requests whose answers would still change the thread. Any other is to be withdrawn. */
export function awaitedRequests(state: ThreadState): string[] {
  return awaitedRules(state).map(({ id }) => id);
}

/** The same requests, each with its rule. */
export function awaitedRules({
  pause,
  pauseRule = {},
  review,
  calls,
}: ThreadState): { id: string; rule: Rule }[] {
  return [
    ...(pause?.requestId === undefined ? [] : [{ id: pause.requestId, rule: pauseRule }]),
    ...(review?.approved === false ? [{ id: review.requestId, rule: review.rule }] : []),
    ...calls.flatMap(({ request }) => request ?? []),
  ];
}

/** The same for children. Any other is to be cancelled. */
export function awaitedChildren(state: ThreadState): string[] {
  return state.calls.flatMap((open) => open.childId ?? []);
}
