import {
  type CallRule,
  callRule,
  type Duration,
  duration,
  type JsonObject,
  limits,
  toMs,
} from "@holdpoint/core";
import { z } from "zod";
import { callback, check, count, name, zodSchema } from "./definition.ts";
import { computedFrom, orBoolean, type WithComputedFrom } from "./rules.ts";

export type Awaitable<Value> = Value | Promise<Value>;

export interface ThreadContext {
  threadId: string;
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

export interface ToolContext extends ThreadContext {
  /** The same for every attempt at this call, and for no other call. */
  idempotencyKey: string;
  /** 1 for the first. */
  attempt: number;
  /** Absent if the call needed nobody's approval. `by` is empty if a timeout approved it. */
  approval?: GivenApproval;
  /** Aborted on a timeout, a cancel, or a shutdown that has run out of time. */
  signal: AbortSignal;
}

/** What became of a call that was cut off. `retry` says that it did not take effect and may run again. */
export type Reconciliation =
  { decision: "done"; result?: unknown } | { decision: "failed"; comment?: string } | { decision: "retry" };

export interface Approval<Args> extends WithComputedFrom<CallRule, [args: Args, context: ThreadContext]> {
  /** What people read above the exact arguments, such as "Refund €49.00 to Acme". */
  message?: string | { compute(args: Args, context: ThreadContext): Awaitable<string> }["compute"];
  /** The call runs unasked only if this returns false. */
  when?(args: Args, context: ThreadContext): Awaitable<boolean>;
}

export interface ToolRateLimit<Args> {
  perMinute?: number;
  perHour?: number;
  /** Counts each key, such as a customer, apart. */
  key?(args: Args, context: ThreadContext): Awaitable<string>;
}

export interface ToolOptions<Name extends string, Parameters extends z.ZodType, Result> {
  name: Name;
  description: string;
  parameters: Parameters;
  approval?: boolean | Approval<z.output<Parameters>>;
  /** True if it only reads, or honours `idempotencyKey`. Only then is a cut-off call run again unasked. */
  repeatable?: boolean;
  /** Never offered to the model, and never run. */
  forbidden?: boolean;
  /** Across all workers and agents. A call over the limit waits its turn. */
  rateLimit?: ToolRateLimit<z.output<Parameters>>;
  /** For one attempt. 5 minutes by default. */
  timeout?: Duration;
  /** How often a repeatable call is tried before a person is asked. 5 by default. */
  attempts?: number;
  /** A model is shown a longer result cut, with a marker. 50,000 characters by default. A workflow gets it whole. */
  maxResultLength?: number;
  /** What it returns is stored as JSON. What it throws is shown to the model. */
  execute(args: z.output<Parameters>, context: ToolContext): Awaitable<Result>;
  /** Looks up what became of a call that was cut off. Return undefined to leave it to a person. */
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
  repeatable: z.boolean().optional(),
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

export function defineTool<const Name extends string, Parameters extends z.ZodType, Result>(
  options: ToolOptions<Name, Parameters, Result>,
): Tool<Name, Parameters, Result> {
  check(toolOptions, options, "The tool");
  return { ...options, kind: "tool" };
}
