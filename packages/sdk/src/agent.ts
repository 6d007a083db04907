import { type ApprovalRule, approvalRule, type Message } from "@holdpoint/core";
import type { AiSdkLanguageModel, Model, ProviderTool } from "@holdpoint/models";
import { z } from "zod";
import { callback, check, count, name } from "./definition.ts";
import { type MemoryOptions, memoryOptions } from "./memory.ts";
import { computedFrom, orBoolean, type WithComputedFrom } from "./rules.ts";
import { type AnyTool, type MaybeSchema, type RunnableOptions, runnableOptions } from "./runnable.ts";
import type { Awaitable, ThreadContext } from "./tool.ts";

/** A string is short for `openaiModel({ model })`, and a model of the AI SDK for `aiSdkModel(model)`. */
export type AnyModel = Model | AiSdkLanguageModel | string;

/** Turns the history into what the model is sent. If it returns a string, that is sent as a single message. */
export type Renderer = (
  messages: readonly Message[],
  context: ThreadContext,
) => Awaitable<string | Message[]>;

export interface ContextOptions {
  /**
   * When the history is estimated to exceed this many tokens, older turns are summarised. By default that happens only
   * when the model reports that its context is full.
   */
  maxTokens?: number;
  /** How the history is presented to the model. The default, "messages", uses the provider's own message format. */
  render?: "messages" | "xml" | "json" | Renderer;
}

export interface AgentOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
  Output extends MaybeSchema,
> extends RunnableOptions<Name, Tools, Input> {
  /** The model that decides each step. A list is short for its first model, with the others as `fallbackModels`. */
  model: AnyModel | readonly AnyModel[];
  /** Models that are tried in order when the previous model keeps failing. Each step begins with `model` again. */
  fallbackModels?: readonly AnyModel[];
  /**
   * Tools that an AI SDK model's provider runs by itself, such as a web search, by name. They are logged, but no
   * approval or policy applies to them, and they may run again when a step is retried.
   */
  providerTools?: Readonly<Record<string, ProviderTool>>;
  /**
   * The system prompt: text, a file that is read when the worker starts, or a function that is called before each step.
   */
  instructions: string | { file: string | URL } | ((context: ThreadContext) => Awaitable<string>);
  context?: ContextOptions;
  /** The schema that the final answer must fit. By default the answer is text. */
  output?: Output;
  /** Checks the final answer. Return a reason, or throw, to send the answer back to the model with that reason. */
  checkOutput?(
    output: Output extends z.ZodType ? z.output<Output> : string,
    context: ThreadContext,
  ): Awaitable<string | undefined>;
  /** How many times an answer is sent back to the model before the thread fails. 3 by default. */
  maxRepairs?: number;
  /** Has a person approve the final answer. After a rejection, the model gets the comment and writes a new answer. */
  review?: boolean | WithComputedFrom<ApprovalRule, [context: ThreadContext]>;
  /** Whether the agent gets the `ask_human` tool. True by default. */
  askHuman?: boolean;
  /** Gives the agent the `find_humans` tool, and lets it address `ask_human` to a human in the directory. */
  directory?: boolean;
  /** Gives the agent the `sleep` tool. */
  sleep?: boolean;
  memory?: MemoryOptions;
  /**
   * The thread pauses and asks whether to go on after `repeats` identical steps in a row (5 by default), or after
   * `errors` steps in a row in which every call failed or was denied (8 by default).
   */
  stuckAfter?: { repeats?: number; errors?: number };
  /** The most tokens that the model may write in one step. */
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

const expectedModel =
  "Expected a model's name, or a model such as openaiModel({ model }) or one of the AI SDK 5, 6 or 7";
const model = z.union(
  [
    z.string().min(1),
    z.object({ name: z.string().min(1), respond: callback }),
    z.object({ specificationVersion: z.enum(["v2", "v3", "v4"]), doStream: callback }),
  ],
  { error: expectedModel },
);

const providerTool = z.object(
  {
    type: z.enum(["provider", "provider-defined"]),
    id: z.string(),
    execute: z.undefined("A tool with `execute` belongs in `tools`").optional(),
  },
  "Expected a tool from a provider's package",
);

const agentOptions = runnableOptions.extend({
  model: z.union([model, z.array(model).min(1).max(10)], { error: expectedModel }),
  providerTools: z.record(name, providerTool).optional(),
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
