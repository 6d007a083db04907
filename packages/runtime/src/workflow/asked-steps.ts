import {
  contradictsItsPast,
  contributorsOf,
  cut,
  HoldpointError,
  isRefusal,
  isTooDeep,
  type Json,
  limits,
  messageOf,
  type ProposedCall,
  type StepRecord,
  textOf,
} from "@holdpoint/core";
import { newCallId } from "@holdpoint/store/without-redis";
import type { EffectContext } from "../effect-context.ts";
import type { StepRequest } from "./steps.ts";

/** A step that the code has asked for in this pass. */
export interface AskedStep {
  name: string;
  request: StepRequest<unknown>;
  /** What the log has under the same name. */
  record: StepRecord | undefined;
  /** Whether the record is this very step, and so will answer it. Otherwise it needs a new call. */
  isLogged: boolean;
  /** Why the record's result was not accepted. */
  refused?: string;
  /** Whether the code waits for it. This is only known for a step that has no result. */
  isAwaited?: boolean;
}

/** The steps that one pass has asked for, each compared with the log. */
export class AskedSteps {
  readonly byName = new Map<string, AskedStep>();
  /** The names of undo steps, which are asked for only when they are to run. */
  readonly reserved = new Set<string>();
  /** An error in how the code uses its steps. It is kept here so that the code's own `catch` cannot hide it. */
  error: HoldpointError | undefined;
  /** The code has asked anew for a step that is in the log. It stops there, so it may not reach later ones. */
  hasAskedAgain = false;
  private readonly ctx: EffectContext;

  constructor(ctx: EffectContext) {
    this.ctx = ctx;
  }

  /** Returns undefined if the step is not valid. */
  add(name: string, request: StepRequest<unknown>): AskedStep | undefined {
    return this.checked(name, () => {
      if (!request.undo) this.requireName(name);
      const record = this.ctx.history.steps.get(name);
      const isLogged = record !== undefined && this.answers(record, request);
      if (!isLogged) this.requireTool(request.tool);
      if (record && (!isLogged || (record.isAskedAgain && record.status === "open")))
        this.hasAskedAgain = true;
      const step = { name, request, record, isLogged };
      this.byName.set(name, step);
      return step;
    });
  }

  /** The step's result does not fit its schema, so it is taken again. */
  refuse(step: AskedStep, why: string): void {
    Object.assign(step, { isLogged: false, refused: why });
    this.hasAskedAgain = true;
  }

  requireName(name: string): void {
    if (typeof name !== "string" || name === "" || name.length > 200)
      throw new Error("Its name must be 1 to 200 characters.");
    if (this.byName.has(name) || this.reserved.has(name))
      throw new Error("Another step has the same name. In a loop, add the round's number.");
  }

  requireTool(tool: string): void {
    if (!this.ctx.agent.tools.has(tool)) throw new Error(`Add ${tool} to the workflow's \`tools\`.`);
  }

  /** The call for a step that is not in the log. Returns undefined if the step is not valid. */
  callFor({ name, request, record, refused }: AskedStep): ProposedCall | undefined {
    return this.checked(name, () => {
      const { state } = this.ctx;
      const { tool, undo } = request;
      const args = storable(request.args(contributorsOf(state), record && { record, refused }));
      // The same id gives a tool the same idempotency key as before, and lets a child go on where it stopped.
      const isRetry =
        record?.status === "retry" && record.started && record.tool === tool && request.isSame(record.args);
      return isRetry
        ? { id: record.callId, name, tool, args, undo, again: true }
        : { id: newCallId(), name, tool, args, undo };
    });
  }

  /** The steps in the log that the code has not asked for. */
  unasked(): StepRecord[] {
    const { steps } = this.ctx.history;
    return [...steps.values()].filter(
      ({ name, status }) => (status === "open" || status === "ended") && !this.byName.has(name),
    );
  }

  checked<Value>(name: string, work: () => Value): Value | undefined {
    try {
      return work();
    } catch (error) {
      const why = `The step "${cut(String(name), 200)}" is not valid. ${messageOf(error)}`;
      this.error ??= isRefusal(error, "workflow_changed") ? error : new HoldpointError("workflow_error", why);
      return undefined;
    }
  }

  private answers(record: StepRecord, request: StepRequest<unknown>): boolean {
    const { name, status, tool } = record;
    if (status === "dropped" || status === "retry") return false;
    const isSame = record.tool === request.tool && request.isSame(record.args);
    if (isSame && contradictsItsPast(record)) throw contradictionError(name);
    if (isSame && (request.stillHolds?.(record) ?? true)) return true;
    // A question, a sign-off or a wait can safely be repeated. Running another call under the same name would hide
    // what has already happened.
    if ((request.isHarmless && tool === request.tool) || !(record.started || record.isActedOn)) return false;
    this.error ??= stepChangedError(record, request.tool, storable(request.args([])));
    // Nothing of this pass will be stored. It goes on only to show what else has changed.
    return tool === request.tool;
  }
}

function stepChangedError(
  { name, status, tool, args }: StepRecord,
  newTool: string,
  newArgs: Json,
): HoldpointError {
  const brief = (json: Json): string => cut(textOf(json), 500);
  return new HoldpointError(
    "workflow_changed",
    `The step "${name}" has already ${status === "open" ? "started" : "ended"} as ${tool} ${brief(args)}, and the code now asks for ${newTool} ${brief(newArgs)}. Make the code ask for what it did, or give the new step a name of its own, and then resume the thread.`,
  );
}

function contradictionError(name: string): HoldpointError {
  return new HoldpointError(
    "workflow_changed",
    `The sign-off "${name}" was asked again and got the opposite answer, but later steps have already acted on the first. Cancel the thread, or resume it to ask once more.`,
  );
}

export function storable(args: unknown): Json {
  const text = JSON.stringify(args ?? {});
  const value: Json = JSON.parse(text);
  if (text.length <= limits.argumentsLength && !isTooDeep(value)) return value;
  throw new Error(
    `Its arguments may be ${limits.argumentsLength} characters long and ${limits.jsonDepth} levels deep.`,
  );
}
