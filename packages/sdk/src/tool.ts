import {
  type CallRule,
  callRule,
  type Duration,
  duration,
  type FileRef,
  type JsonObject,
  limits,
  toMs,
} from "@holdpoint/core";
import { z } from "zod";
import { type AiSdkTool, fromAiSdkTool, isAiSdkTool } from "./ai-sdk-tool.ts";
import { callback, check, count, name, zodSchema } from "./definition.ts";
import { computedFrom, orBoolean, type WithComputedFrom } from "./rules.ts";

export type Awaitable<Value> = Value | Promise<Value>;

export interface ThreadContext {
  threadId: string;
  /** The tenant that the thread belongs to, if any. A thread's id is unique only within its tenant. */
  tenant?: string;
  agent: string;
  /** The human on whose behalf the thread runs, where that is known. */
  requester?: string;
  metadata: JsonObject;
}

/** Who approved a call, by their ids, and whether a person changed its arguments. */
export interface GivenApproval {
  by: string[];
  edited: boolean;
}

export interface ThreadFile extends FileRef {
  bytes(): Promise<Uint8Array>;
}

export interface ToolContext extends ThreadContext {
  /** The files that the thread had when the call was proposed, oldest first. Its approvers were shown the same. */
  files: ThreadFile[];
  /** Who gets the result: an agent's model, or a workflow's code. */
  calledBy: "agent" | "workflow";
  /** The same for every attempt at this call, and for no other call. */
  idempotencyKey: string;
  /** The number of this attempt, counted from 1. */
  attempt: number;
  /** Absent if the call needed nobody's approval. `by` is empty if a timeout approved it. */
  approval?: GivenApproval;
  /** Aborted when the attempt times out, the thread is cancelled, or a worker's shutdown runs out of time. */
  signal: AbortSignal;
}

/** What happened to a call that was cut off. `retry` means that it did not take effect and may run again. */
export type Reconciliation =
  { decision: "done"; result?: unknown } | { decision: "failed"; comment?: string } | { decision: "retry" };

export interface Approval<Args> extends WithComputedFrom<CallRule, [args: Args, context: ThreadContext]> {
  /** What people read above the exact arguments, such as "Refund €49.00 to Acme". */
  message?: string | { compute(args: Args, context: ThreadContext): Awaitable<string> }["compute"];
  /** Decides whether a call needs approval. The call runs without approval only if this returns false. */
  when?(args: Args, context: ThreadContext): Awaitable<boolean>;
}

export interface ToolRateLimit<Args> {
  perMinute?: number;
  perHour?: number;
  /** Returns a key, such as a customer's id. The limit then applies to each key of each tenant. */
  key?(args: Args, context: ThreadContext): Awaitable<string>;
}

export interface ToolOptions<Name extends string, Parameters extends z.ZodType, Result> {
  name: Name;
  description: string;
  parameters: Parameters;
  approval?: boolean | Approval<z.output<Parameters>>;
  /** Set this if the tool changes nothing. It is then `repeatable` too, and `holdpoint eval` really runs it. */
  readOnly?: boolean;
  /**
   * Set this if the tool honours `idempotencyKey`, so that running it twice does no harm. Only then is a call that was
   * cut off run again without asking a person.
   */
  repeatable?: boolean;
  /**
   * Says which errors of a repeatable tool may pass, or `true` for all of them. The call is then tried again after a
   * backoff, up to `attempts` times.
   */
  retryOn?: boolean | ((error: unknown) => Awaitable<boolean>);
  /** A forbidden tool is never offered to the model, and never runs. */
  forbidden?: boolean;
  /** Limits calls across all workers and agents. A call that would exceed the limit waits. */
  rateLimit?: ToolRateLimit<z.output<Parameters>>;
  /** The time limit for one attempt. 5 minutes by default. */
  timeout?: Duration;
  /** How many attempts a repeatable call gets before a person is asked. 5 by default. */
  attempts?: number;
  /**
   * The most characters of a result that a model is shown, 50,000 by default. A longer result is truncated and marked
   * as such. A workflow gets the whole result.
   */
  maxResultLength?: number;
  /**
   * Runs the call. The return value is stored as JSON, and a `File` anywhere in it becomes a file of the thread. A
   * thrown error is shown to the model.
   */
  execute(args: z.output<Parameters>, context: ToolContext): Awaitable<Result>;
  /** Finds out what happened to a call that was cut off. Return undefined to let a person decide. */
  reconcile?(args: z.output<Parameters>, context: ToolContext): Awaitable<Reconciliation | undefined>;
}

export interface Tool<
  Name extends string = string,
  Parameters extends z.ZodType = z.ZodType,
  Result = unknown,
> extends ToolOptions<Name, Parameters, Result> {
  readonly kind: "tool";
}

export const toolOptions = z.strictObject({
  kind: z.literal("tool").optional(),
  name,
  description: z.string(),
  parameters: zodSchema,
  approval: orBoolean(
    callRule.extend({
      ...computedFrom,
      when: callback.optional(),
      message: z.union([z.string().trim().min(1), callback], "Expected text or a function").optional(),
    }),
  ).optional(),
  readOnly: z.boolean().optional(),
  repeatable: z.boolean().optional(),
  retryOn: z.union([z.boolean(), callback], "Expected true or a function").optional(),
  forbidden: z.boolean().optional(),
  rateLimit: z
    .strictObject({ perMinute: count.optional(), perHour: count.optional(), key: callback.optional() })
    .refine(({ perMinute, perHour }) => perMinute || perHour, "Give perMinute, perHour or both")
    .optional(),
  timeout: duration.refine((value) => toMs(value) <= toMs("1d"), "At most one day").optional(),
  attempts: count.max(100).optional(),
  maxResultLength: count.max(limits.resultLength).optional(),
  execute: callback,
  reconcile: callback.optional(),
});

const ownToolOptions = toolOptions.refine(({ retryOn, repeatable }) => !retryOn || repeatable, {
  path: ["retryOn"],
  error: "Only a tool with `repeatable: true` or `readOnly: true` may be run again unasked",
});

/** The rules that can be put on a tool from elsewhere. Its `approval` is true by default. */
export type ToolRules<Args> = Omit<
  ToolOptions<string, z.ZodType<Args>, unknown>,
  "name" | "description" | "parameters" | "execute"
>;

/** Takes a `tool()` of the AI SDK, with a name and any rules added: `defineTool({ ...weather, name: "weather" })`. */
export function defineTool<const Name extends string, Args, Result>(
  options: AiSdkTool<Args, Result> & ToolRules<NoInfer<Args>> & { name: Name },
): Tool<Name, z.ZodType<Args, Args>, Result>;
export function defineTool<const Name extends string, Parameters extends z.ZodType, Result>(
  options: ToolOptions<Name, Parameters, Result>,
): Tool<Name, Parameters, Result>;
export function defineTool(
  given: ToolOptions<string, z.ZodType, unknown> | (AiSdkTool<never, unknown> & { name: string }),
): Tool {
  const own = isAiSdkTool(given) ? (fromAiSdkTool(given) as ToolOptions<string, z.ZodType, unknown>) : given;
  const options = own?.readOnly === true ? { ...own, repeatable: own.repeatable ?? true } : own;
  check(ownToolOptions, options, "The tool");
  return { ...options, kind: "tool" };
}
