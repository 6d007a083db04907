import { z } from "zod";
import { threadStatuses } from "../api/choices.ts";
import { type FileRef, fileRefs } from "../files.ts";
import { type Rule, requestKind, route, rule, verdict } from "../request/terms.ts";
import { budget, failure, json, jsonObject, priority, usage } from "../values.ts";
import { type EventOf, limit, placeStage } from "./events.ts";

/** A call without a result yet. */
const call = z.object({
  id: z.string(),
  /** The name of a workflow's step. */
  name: z.string().optional(),
  tool: z.string(),
  /** Null once a child has taken over the call, which keeps the snapshot of a parent with many children small. */
  args: json,
  undo: z.boolean().optional(),
  again: z.boolean().optional(),
  /** What the tool's schema makes of the arguments, where that differs from them. */
  parsed: json.optional(),
  /** The schema gave two different results for the same arguments, so the call runs with the `parsed` last shown. */
  pinned: z.boolean().optional(),
  edited: z.boolean().optional(),
  /**
   * proposed → (asking → proposed) → running → a result. A call that was cut off is `interrupted`
   * until it is rescheduled, reconciled or asked about. One that had started when its thread was
   * cancelled is `cancelled`, then `abandoned`: it blocks nothing, but still takes a late result.
   * A sleep, a wait for a signal or a child thread is `away` instead of `running`.
   */
  phase: z.enum(["proposed", "asking", "running", "away", "interrupted", "cancelled", "abandoned"]),
  attempts: z.number(),
  /** The open request. With `isResult` there is no tool to run, so any verdict becomes the call's result. */
  request: z
    .object({
      id: z.string(),
      kind: requestKind,
      rule,
      isResult: z.boolean().optional(),
      checksAnswer: z.boolean().optional(),
    })
    .optional(),
  /** The answer to a question, until a worker has checked it. */
  answer: verdict.optional(),
  /** Who last agreed to run it with these arguments, and under which rule. */
  approval: z.object({ rule, by: z.array(z.string()).default([]) }).optional(),
  repeatable: z.boolean().optional(),
  retryAt: z.number().optional(),
  limited: z.boolean().optional(),
  wakeAt: z.number().optional(),
  /** An event later than `wakeAt` is in the log already. */
  overdue: z.boolean().optional(),
  signal: z.object({ name: z.string(), schema: jsonObject.optional() }).optional(),
  childId: z.string().optional(),
  /** How many files the thread had when the call was proposed. */
  files: z.number().optional(),
});
export type Call = z.infer<typeof call>;

/** The snapshot: what is needed to know the next effect. It never holds the transcript. */
export const threadState = z.object({
  id: z.string(),
  tenant: z.string().optional(),
  agent: z.string(),
  metadata: jsonObject,
  priority,
  requester: z.string().optional(),
  /** The contributors other than the requester. `contributorsSeen` is how many there were at the last step. */
  contributors: z.array(z.string()).readonly().optional(),
  contributorsSeen: z.number().optional(),
  replyTo: z.array(route).optional(),
  inChat: z.boolean().optional(),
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
  /** The rule of the request that asks whether the paused thread may go on. */
  pauseRule: rule.optional(),
  output: json.optional(),
  error: failure.optional(),

  steps: z.number(),
  usage,
  /** Messages received, the first input included. Those beyond `messagesSeen` are the inbox. */
  messages: z.number(),
  messagesSeen: z.number(),
  /** The files of its task, its messages and its results, oldest first. */
  files: fileRefs,
  calls: z.array(call),
  /** Signals that no call has taken yet, oldest first. */
  signals: z.array(z.object({ name: z.string(), data: json, at: z.number() })).optional(),
  /**
   * Only a workflow has this. `version` counts the things that its code has to see, such as results and messages. It
   * `isDue` until the code has seen them all. `undos` says that a cancel has undo steps to run.
   */
  replay: z
    .object({ version: z.number(), isDue: z.boolean().optional(), undos: z.boolean().optional() })
    .optional(),
  /** Set if the thread was cancelled and had undo steps. It stays `active` while they are running. */
  rollback: z.enum(["running", "done"]).optional(),
  /** When the newest code that has decided a step was first deployed. */
  code: z.number().optional(),
  /** Why the thread waits for a worker with other code. */
  stalled: z.string().optional(),
  needsPlace: z.boolean().optional(),
  /** Its place in the line for its concurrency key. `version` counts the changes of `stage`. */
  place: z.object({ key: z.string(), stage: placeStage, version: z.number() }).optional(),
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
  /** How many drafts have been refused and sent back to the model. */
  repairs: z.number().optional(),
  /** How many events the last summary replaces. */
  summarised: z.number().optional(),
  /** The count of messages when memories were last recalled. */
  recalled: z.number().optional(),
  /** For an agent that learns: `through` events have been processed, and `lessons` more since then match `isLesson`. */
  learning: z.object({ through: z.number(), lessons: z.number() }).optional(),
  /** The failed tries at the next step. `model` is 0 for the agent's own model, and counts up through its fallbacks. */
  next: z.object({
    failures: z.number(),
    model: z.number(),
    retryAt: z.number().optional(),
    limited: z.boolean().optional(),
    overflowed: z.boolean().optional(),
  }),

  /** How much of each limit has been used. Continuing after a limit was reached resets that limit's count. */
  spent: z.record(limit, z.number()),
  /** A digest of the last step's calls, used to detect a model that repeats itself. */
  lastCalls: z.number().optional(),
  /** How many workers have been lost since the thread last made progress. */
  crashes: z.number(),
});
export type ThreadState = z.infer<typeof threadState>;

export const threadStatus = z.enum(threadStatuses);
export type ThreadStatus = z.infer<typeof threadStatus>;

export function initialState(event: EventOf<"thread_started">): ThreadState {
  return {
    id: event.threadId,
    tenant: event.tenant,
    agent: event.agent,
    metadata: event.metadata,
    priority: event.priority,
    requester: event.requester,
    contributors: event.contributors,
    replyTo: event.replyTo,
    inChat: event.inChat,
    parent: event.parent,
    trace: event.trace,
    needsPlace: event.needsPlace,
    createdAt: event.at,
    updatedAt: event.at,
    phase: "active",
    steps: 0,
    usage: { inputTokens: 0, outputTokens: 0 },
    messages: 1,
    messagesSeen: 0,
    files: event.files,
    calls: [],
    next: { failures: 0, model: 0 },
    spent: { steps: 0, tokens: 0, cost: 0, repeats: 0, errors: 0 },
    crashes: 0,
  };
}

/**
 * The files that a call is about. Its approvers are shown exactly those that its tool gets, so a file that arrives
 * while it waits cannot change what they agreed to.
 */
export function filesOfCall({ files = [] }: ThreadState, call: Call): FileRef[] {
  return files.slice(0, call.files ?? 0);
}

export function hasOpenCalls(state: ThreadState): boolean {
  return state.calls.some((open) => open.phase !== "abandoned");
}

/** Whether a call is a workflow's step that has not started. */
export function isUnstartedStep({ name, attempts }: Call): boolean {
  return name !== undefined && attempts === 0;
}

/** Whether the thread is cancelled, or will be once its undo steps have run. */
export function isCancelled({ phase, rollback }: ThreadState): boolean {
  return phase === "cancelled" || rollback !== undefined;
}

export type Signal = NonNullable<ThreadState["signals"]>[number];

/** The oldest signal that this call waits for, if it arrived before the call's timeout. */
export function signalFor({ signals }: ThreadState, { signal, wakeAt = Infinity }: Call): Signal | undefined {
  return signal && signals?.find(({ name, at }) => name === signal.name && at < wakeAt);
}

/** Returns the requester and the other contributors. `seen` limits the others to the first `seen` of them. */
export function contributorsOf({ requester, contributors = [] }: ThreadState, seen = Infinity): string[] {
  return [...(requester === undefined ? [] : [requester]), ...contributors.slice(0, seen)];
}

export function inboxLength(state: ThreadState): number {
  return state.messages - state.messagesSeen;
}

/** The ids of the requests that the thread waits for. Any other request of the thread must be withdrawn. */
export function awaitedRequests(state: ThreadState): string[] {
  return awaitedRules(state).map(({ id }) => id);
}

/** The requests that the thread waits for, each with its rule. */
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

/** The ids of the children that the thread waits for. A child that drops out of this list must be cancelled. */
export function awaitedChildren(state: ThreadState): string[] {
  return state.calls.flatMap((open) => open.childId ?? []);
}
