import { z } from "zod";
import { fileIds, fileRefs } from "../files.ts";
import { isTooDeep, limits } from "../limits.ts";
import { requestStatus } from "../request/state.ts";
import { option, requestKind, rule, shownCall, verdict } from "../request/terms.ts";
import { message } from "../thread/message.ts";
import { threadState, threadStatus } from "../thread/state.ts";
import { failure, json, jsonObject, priority, usage } from "../values.ts";

// The shapes that cross the API, shared by the server, the task queue and the client.

/** Ids and names end up in Redis keys and URLs, so their alphabet is narrow. */
export const identifier = z
  .string()
  .max(limits.idLength)
  .regex(
    /^[A-Za-z0-9][\w.:@+=-]*$/,
    "Use letters, digits and _ - . : @ + =, starting with a letter or digit",
  );

/** The name of a tenant. Wherever one may be absent, that stands for the data that belongs to no tenant. */
export const tenantName = identifier.clone();

export const webAddress = z
  .url({ protocol: /^https?$/, error: "Expected a URL that starts with http:// or https://" })
  .max(2_000);

export const idempotencyKey = z.string().min(1).max(limits.idempotencyKeyLength);

export const input = json
  .refine(
    (value) => value !== null && (typeof value !== "string" || value.trim() !== ""),
    "Must not be empty",
  )
  .refine((value) => !isTooDeep(value), `Must not nest deeper than ${limits.jsonDepth} levels`);

export const traceparent = z
  .string()
  .regex(/^00-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/, "Expected a W3C traceparent");

export const task = z.strictObject({
  agent: z.string().min(1).max(limits.idLength),
  input,
  files: fileIds,
  id: identifier.optional(),
  metadata: jsonObject
    .refine(
      (value) => !isTooDeep(value) && JSON.stringify(value).length <= limits.metadataLength,
      `Must be at most ${limits.metadataLength} characters as JSON, and ${limits.jsonDepth} levels deep`,
    )
    .optional(),
  priority: priority.optional(),
  /** The human on whose behalf the thread runs. */
  requester: identifier.optional(),
  /** A URL that gets a signed POST each time that the thread ends. */
  callback: webAddress.optional(),
  /** The parent of the thread's tracing spans. Over HTTP it may be sent as a header instead. */
  traceparent: traceparent.optional(),
});
export type Task = z.infer<typeof task>;

export const signalName = z.string().regex(/^[\w.:/-]{1,128}$/, "Use 1 to 128 letters, digits and _ - . : /");

export const signalBody = z.strictObject({
  name: signalName,
  data: json
    .refine((value) => !isTooDeep(value), `Must not nest deeper than ${limits.jsonDepth} levels`)
    .optional(),
  /** The human on whose behalf it is sent. */
  requester: identifier.optional(),
});

/** What an overview shows of a thread. It takes further reads, and so is given only when it is asked for. */
const threadSummary = z.object({
  /** The first line of its task, up to 200 characters. */
  task: z.string(),
  /** How many children it has, counted up to 100. */
  children: z.number(),
  /** The first three requests that it or its descendants wait for. Without `from`, any approver may answer. */
  requests: z.array(
    z.object({ id: z.string(), kind: requestKind, tool: z.string().optional(), from: rule.shape.from }),
  ),
});

export const threadView = z.object({
  id: z.string(),
  tenant: z.string().optional(),
  agent: z.string(),
  status: threadStatus,
  output: json.optional(),
  error: failure.optional(),
  pause: threadState.shape.pause,
  /** What a thread that is `waiting` waits for. */
  waitingFor: z.array(z.enum(["person", "child", "time", "signal", "place", "worker"])).optional(),
  /** The names of the signals that it waits for. */
  signals: z.array(z.string()).optional(),
  /** Set if it was cancelled and had undo steps. Its status becomes `cancelled` once they are `done`. */
  rollback: threadState.shape.rollback,
  /** Reasons why the thread will wait for ever unless an operator acts, such as a quorum larger than its group. */
  warnings: z.array(z.string()).optional(),
  parentId: z.string().optional(),
  forkedFrom: threadState.shape.forkedFrom,
  requester: z.string().optional(),
  files: fileRefs,
  steps: z.number(),
  usage,
  metadata: jsonObject,
  priority,
  createdAt: z.string(),
  updatedAt: z.string(),
  summary: threadSummary.optional(),
});
export type ThreadView = z.infer<typeof threadView>;

export const requestView = z.object({
  id: z.string(),
  tenant: z.string().optional(),
  threadId: z.string().optional(),
  callId: z.string().optional(),
  agent: z.string().optional(),
  runId: z.string().optional(),
  kind: requestKind,
  status: requestStatus,
  subject: z.string().optional(),
  message: z.string(),
  call: shownCall.optional(),
  /** The arguments that the agent proposed, once a person has edited them. */
  originalArgs: json.optional(),
  files: fileRefs,
  /** The arguments that may be edited. If absent, all of them may be. */
  editable: rule.shape.editable,
  options: z.array(option).optional(),
  schema: jsonObject.optional(),
  revision: z.number(),
  from: rule.shape.from,
  quorum: z.number(),
  votes: z.array(
    z.object({ by: z.string(), at: z.string(), via: z.string(), comment: z.string().optional() }),
  ),
  verdict: verdict.optional(),
  /** `failed` means that no channel reached anyone. The request can still be answered. */
  delivery: z.enum(["pending", "sent", "failed"]),
  deliveries: z.array(
    z.object({
      humanId: z.string().optional(),
      channel: z.string().optional(),
      status: z.enum(["pending", "sent", "failed"]),
      error: z.string().optional(),
    }),
  ),
  createdAt: z.string(),
  expiresAt: z.string().optional(),
  onTimeout: rule.shape.onTimeout,
  settledAt: z.string().optional(),
});
export type RequestView = z.infer<typeof requestView>;

export const answerBody = z.strictObject({
  decision: z.enum(["approve", "reject", "retry", "done", "failed"]).optional(),
  args: jsonObject.optional(),
  comment: z.string().max(limits.answerLength).optional(),
  text: z.string().max(limits.answerLength).optional(),
  option: z.string().max(200).optional(),
  result: json.optional(),
  /** The revision that the person saw. Once the arguments have been edited, an approval must name the current one. */
  revision: z.number().int().optional(),
});
export type AnswerBody = z.infer<typeof answerBody>;

/** What workers publish about an agent, so that nothing else needs its code. */
export const manifest = z.object({
  name: z.string(),
  description: z.string().optional(),
  kind: z.enum(["agent", "workflow"]),
  /** A workflow has neither `model` nor `prompt`. */
  model: z.string().optional(),
  prompt: z.string().optional(),
  input: jsonObject.optional(),
  output: jsonObject.optional(),
  /** How many of its threads with the same key may be under way at once. */
  concurrency: z.number().optional(),
  /** Its answer must pass a check or a review, so its drafts are not shown to the application's users. */
  checksOutput: z.boolean().optional(),
  tools: z.array(
    z.object({
      name: z.string(),
      description: z.string(),
      parameters: jsonObject,
      approval: z.enum(["never", "sometimes", "always"]),
      repeatable: z.boolean(),
    }),
  ),
});
export type Manifest = z.infer<typeof manifest>;

/** The part of what a model is sent that is the same for every thread. Steps name it by its version. */
export const prompt = z.object({
  instructions: z.string().optional(),
  tools: z.array(z.object({ name: z.string(), description: z.string(), parameters: jsonObject })),
  outputSchema: jsonObject.optional(),
});
export type Prompt = z.infer<typeof prompt>;

export const sentStep = z.object({
  step: z.number(),
  model: z.string(),
  prompt: z.string().optional(),
  ...prompt.shape,
  messages: z.array(message),
});
export type SentStep = z.infer<typeof sentStep>;

export const role = z.enum(["producer", "approver", "admin"]);
export type Role = z.infer<typeof role>;

/** A human's id has no colon, because a colon marks a name as a group, an API key or an address. */
export const humanId = identifier.refine(
  (id) => !id.includes(":") && id !== "link",
  'Must have no colon, and not be "link"',
);

export const human = z.strictObject({
  id: humanId,
  name: z.string().min(1).max(200),
  description: z.string().max(2_000).optional(),
  groups: z.array(humanId).max(100).optional(),
  /** The human's routes, in the order in which they are tried. */
  channels: z
    .array(z.strictObject({ channel: identifier, address: z.string().trim().min(1).max(2_000) }))
    .max(10)
    .optional(),
});
export type Human = z.infer<typeof human>;

/** What agents may know of a human: nothing about how to reach them. */
export const profile = z.object(human.shape).omit({ channels: true });
export type Profile = z.infer<typeof profile>;

export interface Page<Item> {
  data: Item[];
  /** The cursor of the next page, or null on the last. */
  next: string | null;
}
