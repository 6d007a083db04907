import {
  type AskRule,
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
  type StepResult,
  textOf,
} from "@holdpoint/core";
import type { Steps } from "@holdpoint/sdk";
import { newCallId } from "@holdpoint/store/without-redis";
import type { EffectContext } from "../effect-context.ts";
import { type StepRequest, stepsOf } from "./steps.ts";

/**
 * One run of a workflow's code from the top. A step with a matching stored result resolves to it immediately. Any other
 * step never settles. Once the code can get no further, those steps become the next calls.
 */
export class Pass {
  readonly calls: ProposedCall[] = [];
  /** The ids of the open calls that the code still asks for unchanged. */
  readonly unchanged = new Set<string>();
  readonly blocked: Promise<void>;
  /** An error in how the code uses its steps. It is kept here so that the code's own `catch` cannot hide it. */
  usageError: HoldpointError | undefined;
  private readonly ctx: EffectContext;
  private readonly names = new Set<string>();
  private block: () => void = () => {};

  constructor(ctx: EffectContext) {
    this.ctx = ctx;
    this.blocked = new Promise((resolve) => {
      this.block = resolve;
    });
  }

  stepsWith(askRule: AskRule | Error): Steps {
    return stepsOf(this.ctx, askRule, (name, request) => this.take(name, request));
  }

  private take<Value>(name: string, request: StepRequest<Value>): Promise<Value> {
    try {
      const found = this.resultOrCall(name, request);
      if (found) {
        const settled = Promise.resolve().then(() => request.read(found.result, found.record));
        // The code may stop at a later step before it awaits this one, which must not cause an unhandled rejection.
        settled.catch(() => {});
        return settled;
      }
    } catch (error) {
      const why = `The step "${cut(String(name), 200)}" is not valid. ${messageOf(error)}`;
      this.usageError ??= isRefusal(error, "workflow_changed")
        ? error
        : new HoldpointError("workflow_error", why);
    }
    setImmediate(this.block);
    return new Promise(() => {});
  }

  /** Returns the stored result if it answers the step as it is asked now, and otherwise proposes the call. */
  private resultOrCall(
    name: string,
    request: StepRequest<unknown>,
  ): { record: StepRecord; result: StepResult } | undefined {
    if (typeof name !== "string" || name === "" || name.length > 200)
      throw new Error("Its name must be 1 to 200 characters.");
    if (this.names.has(name))
      throw new Error("Another step has the same name. In a loop, add the round's number.");
    this.names.add(name);

    const { state, transcript, agent } = this.ctx;
    const { tool } = request;
    const args = (): Json => storable(request.args(contributorsOf(state)));
    const record = transcript.steps.get(name);
    const isSame = record?.tool === tool && request.isSame(record.args);
    if (record?.result) {
      if (isSame && contradictsItsPast(record)) throw contradictionError(name);
      if (isSame && (request.stillHolds?.(record) ?? true)) return { record, result: record.result };
      // A question, a sign-off or a sleep can safely be repeated. Running another call under the same name would hide
      // what has already happened.
      const isAskedAgain = request.isHarmless && record.tool === tool;
      if (!isAskedAgain && (record.started || record.isActedOn))
        throw stepChangedError(name, record, { tool, args: args() });
    } else if (record && isSame) this.unchanged.add(record.callId);

    if (!agent.tools.has(tool)) throw new Error(`Add ${tool} to the workflow's \`tools\`.`);
    this.calls.push({ id: newCallId(), name, tool, args: args() });
    return undefined;
  }
}

type Asked = Pick<StepRecord, "tool" | "args">;

function stepChangedError(name: string, before: Asked, now: Asked): HoldpointError {
  const brief = ({ tool, args }: Asked): string => `${tool} ${cut(textOf(args), 500)}`;
  return new HoldpointError(
    "workflow_changed",
    `The step "${name}" has already ended as ${brief(before)}, and the code now asks for ${brief(now)}. Make the code ask for what it did, or give the new step a name of its own, and then resume the thread.`,
  );
}

function contradictionError(name: string): HoldpointError {
  return new HoldpointError(
    "workflow_changed",
    `The sign-off "${name}" was asked again and got the opposite answer, but later steps have already acted on the first. Cancel the thread, or resume it to ask once more.`,
  );
}

function storable(args: unknown): Json {
  const text = JSON.stringify(args ?? {});
  const value: Json = JSON.parse(text);
  if (text.length <= limits.argumentsLength && !isTooDeep(value)) return value;
  throw new Error(
    `Its arguments may be ${limits.argumentsLength} characters long and ${limits.jsonDepth} levels deep.`,
  );
}
