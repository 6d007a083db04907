import { isConsent, type Verdict } from "../request/terms.ts";
import type { Json, ProposedCall } from "../values.ts";
import { addContributors } from "./contributors.ts";
import type { EventOf, ResultEvent, ThreadEvent } from "./events.ts";
import {
  contradictsItsPast,
  isApproved,
  resultOfVerdict,
  type StepRecord,
  type StepResult,
} from "./step-record.ts";
import { wording } from "./wording.ts";

/** The end of a step, or a message with its position among the thread's messages. */
export type HistoryEntry = { at: number } & (
  | { step: StepRecord }
  | { step?: undefined; message: Json; index: number }
);

/** What a workflow's code is shown of its thread: its input, and results and messages in the order of the log. */
export class WorkflowHistory {
  readonly steps = new Map<string, StepRecord>();
  readonly entries: HistoryEntry[] = [];
  readonly messages: Json[] = [];
  /** The undo steps that the code has noted, oldest first. `isInherited` ones are for what a fork's original did. */
  readonly undos = new Map<string, { name: string; tool: string; args: Json; isInherited?: boolean }>();
  /** How many of the messages the code sees from its first line, rather than from when they arrived. */
  messagesFromStart = 0;
  input: Json = null;
  /** What the input's schema made of it on the first pass. */
  parsedInput: Json | undefined;
  /** Whether the code has not run since the thread was started, or was continued after its end. */
  isStarting = true;
  /** It failed in format 1, which did not record the steps to take again, and has just been resumed. */
  isResumedBlindly = false;
  private readonly byCall = new Map<string, StepRecord>();
  private readonly requests = new Map<string, EventOf<"request_opened">>();
  private notYetActedOn: StepRecord[] = [];
  private contributors: readonly string[] = [];
  private threadId = "";
  private code = 0;
  /** How many entries the code has gone on from. Their order and their results are final. */
  private seen = 0;
  private previewed = 0;
  private isCancelled = false;
  private isPaused = false;
  private stop: EventOf<"thread_failed" | "thread_stalled"> | undefined;

  /** Shows the code results that are about to be stored. The next event takes them out again. */
  preview(results: readonly ResultEvent[]): void {
    this.endPreview();
    const before = this.entries.length;
    for (const event of results) this.addResult(event);
    this.previewed = this.entries.length - before;
  }

  add(event: ThreadEvent): void {
    this.endPreview();
    this.contributors = addContributors(this.contributors, event);
    const step = "callId" in event ? this.byCall.get(event.callId ?? "") : undefined;
    const { at } = event;
    switch (event.type) {
      case "thread_started":
        this.threadId = event.threadId;
        this.input = event.input;
        break;
      case "message_received":
        this.entries.push({ at, message: event.input, index: this.messages.push(event.input) - 1 });
        this.isCancelled = false;
        if (this.stop?.type === "thread_failed") this.stop = undefined;
        break;
      case "step_decided":
      case "steps_checked":
        this.addPass(event);
        break;
      case "request_opened":
        if (!step) break;
        this.requests.set(event.requestId, event);
        step.lacksConsent = event.ask.kind === "approval";
        if (event.ask.call) step.final.args = event.ask.call.args;
        break;
      case "request_settled": {
        const { callId = "", ask } = this.requests.get(event.requestId) ?? {};
        this.addVerdict(this.byCall.get(callId), at, event.verdict, ask?.call !== undefined);
        break;
      }
      case "call_reconciled":
        if (event.verdict.decision !== "retry") this.addVerdict(step, at, event.verdict, true);
        break;
      case "call_started":
        if (step) this.start(step, event);
        break;
      case "call_succeeded":
      case "call_failed":
        this.addResult(event);
        break;
      case "call_denied":
        this.end(step, at, { kind: "denied", text: wording.denied(event.message, step?.started ?? false) });
        break;
      case "thread_cancelled":
        this.isCancelled = this.isStarting = true;
        this.stop = undefined;
        for (const open of this.steps.values()) if (!open.undo) this.close(open, at, wording.cancelled(true));
        break;
      case "thread_forked":
        this.addFork(event);
        break;
      case "thread_completed":
        this.isStarting = true;
        break;
      case "thread_failed":
      case "thread_stalled":
        this.isStarting ||= event.type === "thread_failed";
        this.stop = event;
        this.isPaused = false;
        break;
      case "thread_paused":
        this.isPaused = true;
        break;
      case "worker_found":
        this.stop = undefined;
        break;
      case "thread_resumed":
        this.resume();
        break;
    }
  }

  private addPass(event: EventOf<"step_decided" | "steps_checked">): void {
    const { at, replay } = event;
    const calls = event.type === "step_decided" ? event.calls : [];
    if (replay) {
      this.isResumedBlindly = false;
      this.parsedInput ??= replay.input ?? this.input;
      this.messagesFromStart = replay.messagesFromStart ?? this.messagesFromStart;
      for (const undo of replay.noted ?? []) this.undos.set(undo.name, { ...undo });
      for (const id of replay.withdrawn ?? []) this.close(this.byCall.get(id), at, wording.cancelled(true));
      for (const id of replay.forgotten ?? []) this.forget(id, "dropped");
    } else {
      this.messagesFromStart = this.messages.length;
      for (const { step } of this.entries.slice(this.seen)) if (step) step.isImmediate = true;
    }
    if (!this.isCancelled) {
      this.seen = this.entries.length;
      this.isStarting = false;
    }
    const code = (event.type === "step_decided" ? event.code : undefined) ?? this.code;
    this.code = Math.max(code, this.code);
    for (const call of calls) this.open(call, at, code, !replay);
  }

  private open(
    { id: callId, name, tool, args, undo }: ProposedCall,
    at: number,
    code: number,
    isWaived: boolean,
  ): void {
    if (name === undefined) return;
    const { threadId, contributors } = this;
    const earlier = this.steps.get(name);
    const actedOnApproval =
      earlier?.actedOnApproval ?? (earlier?.isActedOn ? isApproved(earlier) : undefined);
    if (earlier) earlier.status = "dropped";
    const final = { args };
    const step: StepRecord = {
      name,
      callId,
      tool,
      args,
      undo,
      at,
      code,
      threadId,
      contributors,
      final,
      status: "open",
      isWaived,
      actedOnApproval,
    };
    this.steps.set(name, step);
    this.byCall.set(callId, step);
  }

  private start(step: StepRecord, { at, args, repeatable, wakeAt, signal }: EventOf<"call_started">): void {
    step.started = true;
    if (args !== undefined) step.final.args = args;
    if (signal || wakeAt !== undefined) step.timer = { startedAt: at, wakeAt };
    else if (!repeatable) for (const earlier of this.notYetActedOn.splice(0)) earlier.isActedOn = true;
  }

  private addVerdict(step: StepRecord | undefined, at: number, verdict: Verdict, isAboutCall: boolean): void {
    if (!step) return;
    const { decision, by, args } = verdict;
    step.lacksConsent &&= !isConsent(decision);
    if (isAboutCall && isConsent(decision)) {
      step.final.approval = { by, edited: args !== undefined || (step.final.approval?.edited ?? false) };
      if (args !== undefined) step.final.args = args;
    } else {
      this.end(step, at, resultOfVerdict(verdict, step.started ?? false));
    }
  }

  private addResult(event: ResultEvent): void {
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

  private addFork({ at, from, closed }: EventOf<"thread_forked">): void {
    for (const step of this.steps.values()) {
      step.threadId = from.threadId;
      // The original may have gone on to run it again, so the fork keeps the failure.
      if (step.status === "retry" && step.started) step.status = "ended";
    }
    for (const undo of this.undos.values()) undo.isInherited = true;
    this.isStarting = true;
    this.stop = undefined;
    this.isPaused = false;
    for (const { callId, started, result, error } of closed) {
      const step = this.byCall.get(callId);
      if (!step) continue;
      step.started ||= started;
      if (result !== undefined) this.end(step, at, { value: result });
      else if (error !== undefined) this.end(step, at, { kind: "failed", text: wording.error(error) });
      else this.close(step, at, wording.forked(true));
    }
  }

  private resume(): void {
    // Ending a pause says nothing about a stall that began before it.
    const stop = this.isPaused ? undefined : this.stop;
    if (stop) this.stop = undefined;
    this.isPaused = false;
    this.isResumedBlindly =
      stop?.type === "thread_failed" && stop.replayVersion === undefined && this.parsedInput === undefined;
    if (stop?.type === "thread_stalled") this.code = 0;
    for (const id of stop?.type === "thread_failed" ? (stop.retry ?? []) : []) this.forget(id, "retry");
    for (const step of this.steps.values()) {
      if (stop?.type === "thread_stalled") step.isWaived = true;
      // The thread stopped at such a sign-off, so resuming it asks once more.
      if (step.status === "ended" && contradictsItsPast(step)) this.forget(step.callId, "dropped");
    }
  }

  /** Closes an open step. Only a tool or a child that had started is left with a result, since it may have had effects. */
  private close(step: StepRecord | undefined, at: number, text: string): void {
    if (step?.status !== "open") return;
    // A user's tool cannot have a dot in its name.
    if (step.started && !step.tool.startsWith("step.")) this.end(step, at, { kind: "cancelled", text });
    else step.status = "dropped";
  }

  private forget(callId: string, status: "dropped" | "retry"): void {
    const step = this.byCall.get(callId);
    if (step) step.status = status;
  }

  private end(step: StepRecord | undefined, at: number, result: StepResult): void {
    if (!step) return;
    if (step.status === "ended") {
      // A late result replaces the news of a cancel, unless the code has already gone on from that.
      if (this.entries.slice(this.seen).some((entry) => entry.step === step)) step.result = result;
      return;
    }
    step.status = "ended";
    step.result = result;
    this.notYetActedOn.push(step);
    let position = this.entries.length;
    while (step.timer && position > this.seen && (this.entries[position - 1]?.at ?? 0) > at) position--;
    this.entries.splice(position, 0, { at, step });
  }

  private endPreview(): void {
    for (; this.previewed > 0; this.previewed--) {
      const step = this.entries.pop()?.step;
      if (step) Object.assign(step, { status: "open", result: undefined });
      this.notYetActedOn.pop();
    }
  }
}
