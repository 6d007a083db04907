import { isConsent, type Verdict } from "../request/terms.ts";
import type { EventOf, ResultEvent } from "../thread/events.ts";
import { wording } from "../thread/wording.ts";
import { isJsonObject, type Json, type ProposedCall } from "../values.ts";
import { isApproved, resultOfVerdict, type StepRecord, type StepResult } from "./step-record.ts";

/** The end of a step, or a message with its position among the thread's messages. */
export type HistoryEntry = { at: number } & (
  | { step: StepRecord }
  | { step?: undefined; message: Json; index: number }
);

type StepOrigin = Pick<StepRecord, "at" | "code" | "threadId" | "contributors" | "isWaived">;

/** A workflow's steps by their names, and the order in which they ended. */
export abstract class StepHistory {
  readonly steps = new Map<string, StepRecord>();
  readonly entries: HistoryEntry[] = [];
  protected readonly byCall = new Map<string, StepRecord>();
  /** How many entries the code has gone on from. Their order and their results are final. */
  seen = 0;
  private readonly notYetActedOn: StepRecord[] = [];
  private previewed = 0;

  /** Shows the code results that are about to be stored. The next event takes them out again. */
  preview(results: readonly ResultEvent[]): void {
    this.endPreview();
    const before = this.entries.length;
    for (const event of results) this.addResult(event);
    this.previewed = this.entries.length - before;
  }

  protected open({ id: callId, name, tool, args, undo }: ProposedCall, origin: StepOrigin): void {
    if (name === undefined) return;
    const earlier = this.steps.get(name);
    const actedOnApproval =
      earlier?.actedOnApproval ?? (earlier?.isActedOn ? isApproved(earlier) : undefined);
    // The code never saw a result that its schema refused, so that result has no position to pass on.
    const wasRefused = isJsonObject(args) && args.refused !== undefined;
    if (earlier)
      Object.assign(earlier, { status: "dropped", isReplaced: earlier.status === "ended" && !wasRefused });
    // A new answer may rightly lead the code away from the steps that followed the old one.
    const followed = earlier?.isReplaced ? [...this.byCall.values()] : [];
    for (const later of followed.slice(earlier ? followed.indexOf(earlier) + 1 : 0))
      later.isWaived ||= !later.lacksConsent;
    const step: StepRecord = {
      name,
      callId,
      tool,
      args,
      undo,
      ...origin,
      final: { args },
      status: "open",
      isAskedAgain: earlier !== undefined,
      actedOnApproval,
      wasEdited: earlier?.wasEdited,
    };
    this.steps.set(name, step);
    this.byCall.set(callId, step);
  }

  protected start(step: StepRecord, { at, args, repeatable, wakeAt, signal }: EventOf<"call_started">): void {
    step.started = true;
    if (args !== undefined) step.final.args = args;
    if (signal || wakeAt !== undefined) step.timer = { startedAt: at, wakeAt };
    else if (!repeatable) this.markActedOn();
  }

  protected markActedOn(): void {
    for (const earlier of this.notYetActedOn.splice(0)) earlier.isActedOn = true;
  }

  protected addVerdict(
    step: StepRecord | undefined,
    at: number,
    verdict: Verdict,
    isAboutCall: boolean,
  ): void {
    if (!step) return;
    const { decision, by, args } = verdict;
    step.lacksConsent &&= !isConsent(decision);
    if (isAboutCall && isConsent(decision)) {
      step.final.approval = { by, edited: args !== undefined || (step.final.approval?.edited ?? false) };
      step.wasEdited ||= args !== undefined;
      if (args !== undefined) step.final.args = args;
    } else {
      this.end(step, at, resultOfVerdict(verdict, step.started ?? false));
    }
  }

  protected addResult(event: ResultEvent): void {
    const step = this.byCall.get(event.callId);
    if (event.type === "call_succeeded") {
      // A sleep or a wait ends at its time or with its signal, however much later a worker logs that.
      const { startedAt = 0, wakeAt = event.at } = step?.timer ?? {};
      this.end(step, Math.max(startedAt, event.signalAt ?? wakeAt), { value: event.result });
      return;
    }
    const cause = { name: "Error", ...event.cause, message: event.message };
    const kind = cause.name === "HoldpointError" && cause.code === "cancelled" ? "cancelled" : "failed";
    this.end(step, event.at, { kind, text: wording.error(event.message), cause });
  }

  /** Closes an open step. Only a tool or a child that had started is left with a result, since it may have had effects. */
  protected close(step: StepRecord | undefined, at: number, text: string): void {
    if (step?.status !== "open") return;
    // A user's tool cannot have a dot in its name.
    if (step.started && !step.tool.startsWith("step.")) this.end(step, at, { kind: "cancelled", text });
    else step.status = "dropped";
  }

  protected forget(callId: string, status: "dropped" | "retry"): void {
    const step = this.byCall.get(callId);
    if (step) step.status = status;
  }

  protected end(step: StepRecord | undefined, at: number, result: StepResult): void {
    if (!step) return;
    if (step.status === "ended") {
      // A late result replaces the news of a cancel, unless the code has already gone on from that.
      if (this.entries.slice(this.seen).some((entry) => entry.step === step)) step.result = result;
      return;
    }
    step.status = "ended";
    step.result = result;
    this.notYetActedOn.push(step);
    const later = step.timer
      ? this.entries.findIndex((entry, index) => index >= this.seen && entry.at > at)
      : -1;
    this.entries.splice(later === -1 ? this.entries.length : later, 0, { at, step });
  }

  protected endPreview(): void {
    for (; this.previewed > 0; this.previewed--) {
      const step = this.entries.pop()?.step;
      if (step) Object.assign(step, { status: "open", result: undefined });
      this.notYetActedOn.pop();
    }
  }
}
