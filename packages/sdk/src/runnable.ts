import { type AskRule, askRule, hasDistinctNames, type Json, limits } from "@holdpoint/core";
import { z } from "zod";
import { isAiSdkTool } from "./ai-sdk-tool.ts";
import { callback, count, name, zodSchema } from "./definition.ts";
import type { PolicyCall, PolicyVerdict } from "./policy.ts";
import type { Question } from "./question.ts";
import { computedFrom, type WithComputedFrom } from "./rules.ts";
import type { Awaitable, ThreadContext, Tool } from "./tool.ts";
import type { Wait } from "./wait.ts";

export type MaybeSchema = z.ZodType | undefined;

/** An agent or a workflow among the tools runs as a child thread. */
export type AnyTool = Tool | Question | Wait | Runnable;

export interface Concurrency<Input> {
  /** A tenant's threads with the same key share the limit. Without this function, all of them do. */
  key?(task: ThreadContext & { input: Input }): Awaitable<string | number>;
  limit: number;
}

/** What agents and workflows have in common. */
export interface RunnableOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
> {
  name: Name;
  /** Describes the agent or workflow. Another agent that uses it as a tool sees this as the tool's description. */
  description?: string;
  tools?: Tools;
  /**
   * The schema that a thread's input must fit. By default any text or JSON is accepted. For an agent, only what its
   * JSON Schema can express is checked.
   */
  input?: Input;
  /** Checks every call before it runs, and again after an edit. If the policy throws, the call is denied. */
  policy?(call: PolicyCall<Tools[number]>): Awaitable<PolicyVerdict>;
  /** The rule for the thread's questions and doubts, and for requests that ask whether a paused thread may go on. */
  ask?: WithComputedFrom<AskRule, [context: ThreadContext]>;
  /** How many steps run before the thread pauses and asks whether to go on: 25 by default, and 1,000 for a workflow. */
  maxSteps?: number;
  /**
   * How much the thread and its children may use before it pauses and asks whether to go on. A limit on cost needs the
   * models' prices in the config.
   */
  budget?: { tokens?: number; costUsd?: number };
  /** Limits how many of a tenant's threads are under way at once, across all workers. The others wait in the order of arrival. */
  concurrency?: Concurrency<Input extends z.ZodType ? z.output<Input> : Json>;
}

/** An agent or a workflow. */
export interface Runnable<
  Name extends string = string,
  Tools extends readonly AnyTool[] = readonly AnyTool[],
  Input extends MaybeSchema = MaybeSchema,
  Output extends MaybeSchema = MaybeSchema,
> extends RunnableOptions<Name, Tools, Input> {
  readonly kind: "agent" | "workflow";
  output?: Output;
}

/** The tools of an agent, including those of every agent or workflow that it uses directly or indirectly. */
export type ToolsOf<A> = A extends Runnable
  ? string extends A["name"]
    ? AnyTool
    : NonNullable<A["tools"]>[number] | ToolsOf<NonNullable<A["tools"]>[number]>
  : never;

export function isRunnable(tool: AnyTool): tool is Runnable {
  return tool.kind === "agent" || tool.kind === "workflow";
}

const kind = z.enum(
  ["tool", "question", "wait", "agent", "workflow"],
  "Make it with defineTool, defineAgent or the like",
);

export const runnableOptions = z.strictObject({
  kind: kind.optional(),
  name,
  description: z.string().optional(),
  tools: z
    .array(
      z
        .custom(isNotRaw, "Wrap a tool of the AI SDK: defineTool({ ...tool, name })")
        .pipe(z.object({ name, kind })),
    )
    .max(120)
    .refine(hasDistinctNames, "Two tools have the same name")
    .optional(),
  input: zodSchema.optional(),
  output: zodSchema.optional(),
  policy: callback.optional(),
  ask: askRule.extend(computedFrom).optional(),
  maxSteps: count.optional(),
  concurrency: z.strictObject({ key: callback.optional(), limit: count.max(limits.concurrency) }).optional(),
  budget: z.strictObject({ tokens: count.optional(), costUsd: z.number().positive().optional() }).optional(),
});

function isNotRaw(given: unknown): boolean {
  return !isAiSdkTool(given as object);
}
