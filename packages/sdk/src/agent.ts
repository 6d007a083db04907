import { type ApprovalRule, approvalRule, type Message } from "@holdpoint/core";
import type { Model } from "@holdpoint/models";
import { z } from "zod";
import { callback, check, count } from "./definition.ts";
import { type MemoryOptions, memoryOptions } from "./memory.ts";
import { computedFrom, orBoolean, type WithComputedFrom } from "./rules.ts";
import { type AnyTool, type MaybeSchema, type RunnableOptions, runnableOptions } from "./runnable.ts";
import type { Awaitable, ThreadContext } from "./tool.ts";

/** Turns the history into what the model is sent. Text is sent as one message. */
export type Renderer = (
  messages: readonly Message[],
  context: ThreadContext,
) => Awaitable<string | Message[]>;

export interface ContextOptions {
  /** Past this estimate, older turns are summarised. By default only when the model says that it is full. */
  maxTokens?: number;
  /** By default "messages", the provider's own. */
  render?: "messages" | "xml" | "json" | Renderer;
}

export interface AgentOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
  Output extends MaybeSchema,
> extends RunnableOptions<Name, Tools, Input> {
  /** A name alone means `openaiModel({ model })`. */
  model: Model | string;
  /** Tried in order when the one before stays down. Each step begins with `model` again. */
  fallbackModels?: readonly (Model | string)[];
  /** Text, a file that is read when the worker starts, or a function that is asked before each step. */
  instructions: string | { file: string | URL } | ((context: ThreadContext) => Awaitable<string>);
  context?: ContextOptions;
  /** What the final answer must fit. By default it is text. */
  output?: Output;
  /** Return text, or throw, to send the answer back to the model with that reason. */
  checkOutput?(
    output: Output extends z.ZodType ? z.output<Output> : string,
    context: ThreadContext,
  ): Awaitable<string | undefined>;
  /** How often an answer is sent back before the thread fails. 3 by default. */
  maxRepairs?: number;
  /** Holds the final answer for a person. A rejection's comment leads to a revision. */
  review?: boolean | WithComputedFrom<ApprovalRule, [context: ThreadContext]>;
  /** False takes the `ask_human` tool away. */
  askHuman?: boolean;
  /** Gives it `find_humans`, and lets it address `ask_human` to one of them. */
  directory?: boolean;
  /** Gives it `sleep`. */
  sleep?: boolean;
  memory?: MemoryOptions;
  /** It pauses and asks after identical steps in a row (5 by default), and steps in a row with only errors (8). */
  stuckAfter?: { repeats?: number; errors?: number };
  /** For one step. */
  maxOutputTokens?: number;
}

export interface Agent<
  Name extends string = string,
  Tools extends readonly AnyTool[] = readonly AnyTool[],
  Input extends MaybeSchema = MaybeSchema,
  Output extends MaybeSchema = MaybeSchema,
> extends AgentOptions<Name, Tools, Input, Output> {
  readonly kind: "agent";
}

const model = z.union([z.string().min(1), z.object({ name: z.string().min(1), respond: callback })], {
  error: "Expected a model's name, or a model such as openaiModel({ model })",
});

const agentOptions = runnableOptions.extend({
  model,
  fallbackModels: z.array(model).max(10).optional(),
  instructions: z.union(
    [z.string(), z.strictObject({ file: z.union([z.string(), z.instanceof(URL)]) }), callback],
    {
      error: "Expected text, { file } or a function",
    },
  ),
  context: z
    .strictObject({
      maxTokens: count.min(200).optional(),
      render: z
        .union([z.enum(["messages", "xml", "json"]), callback], {
          error: 'Expected "messages", "xml", "json" or a function',
        })
        .optional(),
    })
    .optional(),
  checkOutput: callback.optional(),
  maxRepairs: z.int().min(0).max(100).optional(),
  review: orBoolean(approvalRule.extend(computedFrom)).optional(),
  askHuman: z.boolean().optional(),
  directory: z.boolean().optional(),
  sleep: z.boolean().optional(),
  memory: memoryOptions.optional(),
  stuckAfter: z.strictObject({ repeats: count.min(2).optional(), errors: count.optional() }).optional(),
  maxOutputTokens: count.optional(),
});

export function defineAgent<
  const Name extends string,
  const Tools extends readonly AnyTool[] = [],
  Input extends MaybeSchema = undefined,
  Output extends MaybeSchema = undefined,
>(options: AgentOptions<Name, Tools, Input, Output>): Agent<Name, Tools, Input, Output> {
  check(agentOptions, options, "The agent");
  return { ...options, kind: "agent" };
}
