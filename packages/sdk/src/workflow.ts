import type {
  ApprovalRule,
  AsJson,
  Duration,
  FileRef,
  InputOf,
  Json,
  OptionsRule,
  OutputOf,
  StepErrorKind,
} from "@holdpoint/core";
import { shareAcrossCopies } from "@holdpoint/core";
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
import type { SignalOptions } from "./wait.ts";

type ResultOf<T extends Tool> = AsJson<Awaited<ReturnType<T["execute"]>>>;

export interface SignOff {
  /** False after a rejection, and when nobody answered in time. */
  approved: boolean;
  by: string[];
  comment?: string;
  option?: string;
}

/** The result of a tool's step, with the arguments that it actually ran with. */
export interface StepCall<T extends Tool> {
  result: ResultOf<T>;
  /** The arguments, including the schema's defaults and any edit by an approver. */
  args: z.input<T["parameters"]>;
  approval?: GivenApproval;
}

/**
 * Each step has a unique name, under which its result is stored. A step that has a result never runs again. A result
 * applies only to the step as it was asked, so a sign-off or a question whose text has changed is asked again. Steps
 * may use only what the workflow lists in `tools`. A step that failed or was rejected throws a `StepError`.
 */
export interface Steps<Listed extends AnyTool = AnyTool> {
  agent<A extends Extract<Listed, Runnable>>(name: string, agent: A, input: InputOf<A>): Promise<OutputOf<A>>;
  /** Calls a tool. The result is stored as JSON, so a date in it comes back as a string. */
  tool<T extends Extract<Listed, Tool>>(
    name: string,
    tool: T,
    args: z.input<T["parameters"]>,
  ): Promise<ResultOf<T>>;
  /**
   * Like `tool`, but also returns the approval and the arguments that the call ran with, which an approver may edit.
   */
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
  /** Waits for a signal and returns its data, or undefined after the timeout. A signal that came earlier counts. */
  waitFor<Data = Json>(name: string, options: SignalOptions<Data>): Promise<Data | undefined>;
  /** Notes a call that undoes what has been done so far. It runs only on a cancel, or on `rollBack()`. */
  undo<T extends Extract<Listed, Tool>>(name: string, tool: T, args: z.input<T["parameters"]>): void;
  /** Runs the undo steps noted so far, last first. If people gave up on any, it throws after it has run the rest. */
  rollBack(): Promise<void>;
}

export class StepError extends Error {
  override readonly name = "StepError";
  readonly step: string;
  /**
   * `failed`: the tool threw, or the child failed. `rejected` and `expired`: a person said no, or nobody answered.
   * `denied`: by the tool's schema or a policy. `cancelled`: it was cut off, and may have taken effect. `lost`: it took
   * effect, but its result could not be stored.
   */
  readonly kind: StepErrorKind;
  /** What the tool threw, or why the child failed. */
  override readonly cause: { name: string; message: string; code?: string | number } | undefined;

  constructor(
    step: string,
    message: string,
    { kind = "failed", cause }: Partial<Pick<StepError, "kind" | "cause">> = {},
  ) {
    super(message);
    this.step = step;
    this.kind = kind;
    this.cause = cause;
  }
}
shareAcrossCopies(StepError, "StepError");

export interface WorkflowContext extends ThreadContext {
  /** The messages that have been sent to the thread since it started. The list grows as they arrive. */
  messages: Json[];
  /** The files of the task. A child is given those whose ids are in its input. */
  files: FileRef[];
}

export interface WorkflowOptions<
  Name extends string,
  Tools extends readonly AnyTool[],
  Input extends MaybeSchema,
  Result,
> extends RunnableOptions<Name, Tools, Input> {
  output?: z.ZodType<Result>;
  /**
   * This function runs again from the top whenever steps finish, so anything that must happen only once belongs in a
   * step.
   */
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

/** Defines a workflow, in which code decides the steps instead of a model. `tools` lists what its steps may use. */
export function defineWorkflow<
  const Name extends string,
  Result,
  const Tools extends readonly AnyTool[] = [],
  Input extends MaybeSchema = undefined,
>(options: WorkflowOptions<Name, Tools, Input, Result>): Workflow<Name, Tools, Input, Result> {
  check(workflowOptions, options, "The workflow");
  return { ...options, kind: "workflow" };
}
