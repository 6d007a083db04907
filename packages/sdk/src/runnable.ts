import { type AskRule, askRule, hasDistinctNames } from "@holdpoint/core";
import { z } from "zod";
import { callback, count, name, zodSchema } from "./definition.ts";
import type { PolicyCall, PolicyVerdict } from "./policy.ts";
import type { Question } from "./question.ts";
import { computedFrom, type WithComputedFrom } from "./rules.ts";
import type { Awaitable, ThreadContext, Tool } from "./tool.ts";

export type MaybeSchema = z.ZodType | undefined;

/** An agent or a workflow among the tools runs as a child thread. */
export type AnyTool = Tool | Question | Runnable;

/** What agents and workflows have in common. */
export interface RunnableOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
> {
  name: Name;
  /** Also what another agent is told about it, where it is a tool. */
  description?: string;
  tools?: Tools;
  /** What a thread must be started with, by default any text or JSON. For an agent, only its JSON Schema counts. */
  input?: Input;
  /** Sees every call before it runs, and again after an edit. If it throws, the call is denied. */
  policy?(call: PolicyCall<Tools[number]>): Awaitable<PolicyVerdict>;
  /** Who gets its questions, doubts and "go on?" requests. */
  ask?: WithComputedFrom<AskRule, [context: ThreadContext]>;
  /** Steps before the thread pauses and asks whether to go on: 25 by default, and 1,000 for a workflow. */
  maxSteps?: number;
  /** The same for tokens and cost, its children's included. Cost needs the models' prices in the config. */
  budget?: { tokens?: number; costUsd?: number };
}

/** Whatever a thread can run. */
export interface Runnable<
  Name extends string = string,
  Tools extends readonly AnyTool[] = readonly AnyTool[],
  Input extends MaybeSchema = MaybeSchema,
  Output extends MaybeSchema = MaybeSchema,
> extends RunnableOptions<Name, Tools, Input> {
  readonly kind: "agent" | "workflow";
  output?: Output;
}

/** The tools of an agent and of all those below it. */
export type ToolsOf<A> = A extends Runnable
  ? string extends A["name"]
    ? AnyTool
    : NonNullable<A["tools"]>[number] | ToolsOf<NonNullable<A["tools"]>[number]>
  : never;

export function isRunnable(tool: AnyTool): tool is Runnable {
  return tool.kind === "agent" || tool.kind === "workflow";
}

const kind = z.enum(
  ["tool", "question", "agent", "workflow"],
  "Make it with defineTool, defineAgent or the like",
);

export const runnableOptions = z.strictObject({
  kind: kind.optional(),
  name,
  description: z.string().optional(),
  tools: z
    .array(z.object({ name, kind }))
    .max(120)
    .refine(hasDistinctNames, "Two tools have the same name")
    .optional(),
  input: zodSchema.optional(),
  output: zodSchema.optional(),
  policy: callback.optional(),
  ask: askRule.extend(computedFrom).optional(),
  maxSteps: count.optional(),
  budget: z.strictObject({ tokens: count.optional(), costUsd: z.number().positive().optional() }).optional(),
});
