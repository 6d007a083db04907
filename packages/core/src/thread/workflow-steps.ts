import type { Verdict } from "../request/terms.ts";
import type { Json } from "../values.ts";
import { addContributors } from "./contributors.ts";
import type { ThreadEvent } from "./events.ts";

/** How a workflow's step ended. Without a `value` it failed, and `text` says why. */
export interface StepResult {
  text: string;
  value?: Json;
  verdict?: Verdict;
}

/** What the log says about one step of a workflow. For a step that was asked for repeatedly, only the latest counts. */
export interface StepRecord {
  callId: string;
  tool: string;
  /** The arguments as the workflow's code gave them. */
  args: Json;
  /** The thread in which the step was asked for. In a fork, that may be the original thread. */
  threadId: string;
  /** The thread's contributors at the time when the step was asked for. */
  contributors: readonly string[];
  /** The arguments after edits and defaults, and who approved them. */
  final: { args: Json; approval?: { by: string[]; edited: boolean } };
  started: boolean;
  result?: StepResult;
  /** Whether a call that cannot be repeated has started since this step ended. */
  isActedOn: boolean;
  /**
   * Set if a sign-off is asked again after the workflow has acted on it. It says whether that earlier one was approved.
   */
  actedOnApproval?: boolean;
}

/** The steps of a workflow by their names, projected from its log. */
export class WorkflowSteps {
  private readonly byName = new Map<string, StepRecord>();
  private readonly byCall = new Map<string, StepRecord>();
  private notYetActedOn: StepRecord[] = [];
  private contributors: readonly string[] = [];
  private threadId = "";

  get(name: string): StepRecord | undefined {
    return this.byName.get(name);
  }

  add(event: ThreadEvent): void {
    this.contributors = addContributors(this.contributors, event);
    switch (event.type) {
      case "thread_started":
        this.threadId = event.threadId;
        break;
      case "thread_forked":
        for (const step of this.byName.values()) step.threadId = event.from.threadId;
        break;
      case "step_decided":
        this.byCall.clear();
        for (const { id, name, tool, args } of event.calls)
          if (name !== undefined) this.open(name, id, tool, args);
        break;
      case "request_opened": {
        const step = this.byCall.get(event.callId ?? "");
        if (step && event.ask.call) step.final.args = event.ask.call.args;
        break;
      }
      case "call_started": {
        const step = this.byCall.get(event.callId);
        if (step) step.started = true;
        if (step && event.args !== undefined) step.final.args = event.args;
        if (event.repeatable || event.wakeAt !== undefined) break;
        for (const earlier of this.notYetActedOn.splice(0)) earlier.isActedOn = true;
        break;
      }
      case "thread_resumed":
        // A contradicted sign-off has failed the thread. Dropping its result makes the resumed workflow ask again.
        for (const step of this.byName.values()) if (contradictsItsPast(step)) step.result = undefined;
        break;
    }
  }

  /** Records that people have agreed to run a step's call, or to run it again. */
  approve(callId: string, { by, args }: Verdict): void {
    const final = this.byCall.get(callId)?.final;
    if (!final) return;
    final.approval = { by, edited: args !== undefined || (final.approval?.edited ?? false) };
    if (args !== undefined) final.args = args;
  }

  finish(callId: string, result: StepResult, started: boolean): void {
    const step = this.byCall.get(callId);
    if (!step) return;
    step.result = result;
    step.started ||= started;
    this.notYetActedOn.push(step);
  }

  private open(name: string, callId: string, tool: string, args: Json): void {
    const earlier = this.byName.get(name);
    const { threadId, contributors } = this;
    const step: StepRecord = {
      callId,
      tool,
      args,
      threadId,
      contributors,
      final: { args },
      started: false,
      isActedOn: false,
      actedOnApproval: earlier?.actedOnApproval ?? (earlier?.isActedOn ? isApproved(earlier) : undefined),
    };
    this.byName.set(name, step);
    this.byCall.set(callId, step);
  }
}

function isApproved({ result }: StepRecord): boolean {
  return result?.verdict?.decision === "approve";
}

/** Whether a sign-off got the opposite answer to the one that the workflow has already acted on. */
export function contradictsItsPast(step: StepRecord): boolean {
  return step.result !== undefined && (step.actedOnApproval ?? isApproved(step)) !== isApproved(step);
}
