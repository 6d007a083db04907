import type { ApprovalRule, Duration, InputOf, Json, OptionsRule, OutputOf } from "@holdpoint/core";
import type { z } from "zod";
import { callback, check } from "./definition.ts";
import {
  type AnyTool,
  type MaybeSchema,
  type Runnable,
  type RunnableOptions,
  runnableOptions,
} from "./runnable.ts";
import type { GivenApproval, ThreadContext, Tool } from "./tool.ts";

export interface SignOff {
  /** False after a rejection, and when nobody answered in time. */
  approved: boolean;
  by: string[];
  comment?: string;
  option?: string;
}

/** A tool's step, with what really ran. */
export interface StepCall<T extends Tool> {
  result: Awaited<ReturnType<T["execute"]>>;
  /** With the schema's defaults and any edit by an approver. */
  args: z.input<T["parameters"]>;
  approval?: GivenApproval;
}

/**
 * Each step has a name of its own, under which its result is kept: a step that has one never runs again. The result
 * answers only the step as it was asked, so a sign-off or a question whose text has changed is asked again.
 * It may use only what is `Listed` in the workflow's `tools`. One that failed, or was rejected, throws a `StepError`.
 */
export interface Steps<Listed extends AnyTool = AnyTool> {
  agent<A extends Extract<Listed, Runnable>>(name: string, agent: A, input: InputOf<A>): Promise<OutputOf<A>>;
  /** The result has been through JSON, so a date in it is text. */
  tool<T extends Extract<Listed, Tool>>(
    name: string,
    tool: T,
    args: z.input<T["parameters"]>,
  ): Promise<Awaited<ReturnType<T["execute"]>>>;
  /** The same as `tool`, for code that needs to know what an approver let it run with. */
  call<T extends Extract<Listed, Tool>>(
    name: string,
    tool: T,
    args: z.input<T["parameters"]>,
  ): Promise<StepCall<T>>;
  ask<Answer = string>(
    name: string,
    question: string,
    rule?: OptionsRule & { answer?: z.ZodType<Answer> },
  ): Promise<Answer>;
  approve(name: string, message: string, rule?: ApprovalRule): Promise<SignOff>;
  sleep(name: string, duration: Duration): Promise<void>;
}

export class StepError extends Error {
  override readonly name = "StepError";
  readonly step: string;

  constructor(step: string, message: string) {
    super(message);
    this.step = step;
  }
}

export interface WorkflowContext extends ThreadContext {
  /** Those sent to the thread since it started. */
  messages: Json[];
}

export interface WorkflowOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
  Result,
> extends RunnableOptions<Name, Tools, Input> {
  output?: z.ZodType<Result>;
  /** It is run from the top whenever steps have finished, so whatever must happen only once belongs in a step. */
  run(
    input: Input extends z.ZodType ? z.output<Input> : string,
    step: Steps<Tools[number]>,
    context: WorkflowContext,
  ): Promise<Result>;
}

export interface Workflow<
  Name extends string = string,
  Tools extends readonly AnyTool[] = readonly AnyTool[],
  Input extends MaybeSchema = MaybeSchema,
  Result = unknown,
> extends WorkflowOptions<Name, Tools, Input, Result> {
  readonly kind: "workflow";
}

const workflowOptions = runnableOptions.extend({ run: callback });

/** A thread whose next steps are decided by code instead of a model. `tools` lists what its steps may use. */
export function defineWorkflow<
  const Name extends string,
  Result,
  const Tools extends readonly AnyTool[] = [],
  Input extends MaybeSchema = undefined,
>(options: WorkflowOptions<Name, Tools, Input, Result>): Workflow<Name, Tools, Input, Result> {
  check(workflowOptions, options, "The workflow");
  return { ...options, kind: "workflow" };
}
