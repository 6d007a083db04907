import type { FileRef } from "../files.ts";
import { addContributors } from "../thread/contributors.ts";
import type { EventOf, ThreadEvent } from "../thread/events.ts";
import { wording } from "../thread/wording.ts";
import type { Json } from "../values.ts";
import { StepHistory } from "./step-history.ts";
import { contradictsItsPast } from "./step-record.ts";

/** What a workflow's code is shown of its thread: its steps, its input and its messages. It is built from the log. */
export class WorkflowHistory extends StepHistory {
  readonly messages: Json[] = [];
  /** The undo steps that the code has noted, oldest first. `isInherited` ones are for what a fork's original did. */
  readonly undos = new Map<string, { name: string; tool: string; args: Json; isInherited?: boolean }>();
  /** How many of the messages the code sees from its first line, rather than from when they arrived. */
  messagesFromStart = 0;
  input: Json = null;
  /** The files of the task. */
  files: FileRef[] = [];
  /** What the input's schema made of it on the first pass. */
  parsedInput: Json | undefined;
  /** Whether the code has not run since the thread was started, or was continued after its end. */
  isStarting = true;
  /** It failed in format 1, which did not record the steps to take again, and has just been resumed. */
  isResumedBlindly = false;
  private readonly requests = new Map<string, EventOf<"request_opened">>();
  private contributors: readonly string[] = [];
  private threadId = "";
  private code = 0;
  private isCancelled = false;
  private isPaused = false;
  private stop: EventOf<"thread_failed" | "thread_stalled"> | undefined;

  add(event: ThreadEvent): void {
    this.endPreview();
    this.contributors = addContributors(this.contributors, event);
    const step = "callId" in event ? this.byCall.get(event.callId ?? "") : undefined;
    const { at } = event;
    switch (event.type) {
      case "thread_started":
        this.threadId = event.threadId;
        this.input = event.input;
        this.files = event.files ?? [];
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
      for (const id of replay.waived ?? []) Object.assign(this.byCall.get(id) ?? {}, { isWaived: true });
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
    const { threadId, contributors } = this;
    for (const call of calls) this.open(call, { at, code, threadId, contributors, isWaived: !replay });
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
      // The log does not say whether a call that the original started later was repeatable.
      if (started && !step.started && !step.tool.startsWith("step.")) this.markActedOn();
      step.started ||= started;
      step.lacksConsent &&= !started;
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
}
