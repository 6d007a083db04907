import { viewableTypes } from "../file-types.ts";
import type { FileRef } from "../files.ts";
import type { Verdict } from "../request/terms.ts";
import { type Json, textOf } from "../values.ts";
import type { EventOf, ResultEvent, ThreadEvent } from "./events.ts";
import { type Message, sizeOf } from "./message.ts";
import { wording } from "./wording.ts";

interface Slot {
  /** The position of the call's result in the history. */
  index: number;
  started: boolean;
  closed: boolean;
  /** Text that the model is shown before the result, such as a person's edit of the arguments. */
  preface: string;
}

/**
 * What a model is shown of a thread. It is built from the log one event at a time, so that a step
 * costs the same however long the thread is. A slot for each call's result is reserved when the call is proposed, so no
 * order of events can separate a call from its result.
 */
export class Transcript {
  /** How many of the thread's events the transcript covers. */
  length: number;
  /** The total size of the messages, in characters. */
  size = 0;
  /** No step has been taken since the last summary. */
  isJustSummarised = false;
  /** The thread's first input and later messages. */
  readonly inputs: Json[] = [];
  lastSent: { text: string; instructions?: string; rendered: string } = { text: "", rendered: "" };
  private history: Message[] = [];
  private inbox: { seq: number; message: Message }[] = [];
  private readonly slots = new Map<string, Slot>();
  private readonly requests = new Map<string, EventOf<"request_opened">>();
  private messagesSeen = 0;

  /** `log` may leave out the thread's first `skipped` events, if its last summary replaces them. */
  constructor(log: readonly ThreadEvent[] = [], skipped = 0) {
    this.length = skipped;
    for (const event of log) this.add(event);
  }

  /**
   * Returns the conversation, including the first `seen` of the messages that the thread has received (default all).
   */
  messages(seen = Infinity): Message[] {
    return this.history.concat(
      this.inbox.slice(0, Math.max(0, seen - this.messagesSeen)).map(({ message }) => message),
    );
  }

  /** Takes only events that the reducer accepted. */
  add(event: ThreadEvent): void {
    this.length++;
    switch (event.type) {
      case "thread_started":
      case "message_received":
        this.inputs.push(event.input);
        this.inbox.push({
          seq: this.length,
          message: this.counted({
            role: "user",
            text: textOf(event.input),
            ...(event.files && { files: event.files }),
          }),
        });
        break;
      case "step_decided":
        // A workflow's steps overlap, and so make no valid history for an agent that later takes over its name.
        if (!event.replay) this.addStep(event);
        break;
      case "step_failed":
        // This goes after the whole inbox, since the failed try had seen all or nearly all of those messages.
        if (event.error.code === "bad_call") this.addUserTurn(wording.badCall(event.error.message), Infinity);
        break;
      case "output_refused":
        this.addUserTurn(wording.outputRefused(event.message));
        break;
      case "memories_recalled":
        if (event.memories.length > 0)
          this.addUserTurn(wording.recalled(event.memories.map(({ text }) => text)), event.messagesSeen);
        break;
      case "history_summarised":
        this.history = [...event.history];
        this.isJustSummarised = true;
        // A worker that reads the log from this summary never sees earlier steps, so the next step cannot be a diff.
        this.lastSent = { text: "", rendered: "" };
        this.inbox = this.inbox.filter(({ seq }) => seq > event.through);
        this.messagesSeen = event.messagesSeen;
        this.slots.clear();
        this.size = this.messages().reduce((sum, message) => sum + sizeOf(message), 0);
        break;
      case "request_opened":
        this.requests.set(event.requestId, event);
        break;
      case "request_settled": {
        const { callId = "", review, checksAnswer, ask } = this.requests.get(event.requestId) ?? {};
        if (review && event.verdict.decision === "reject")
          this.addUserTurn(wording.reviewRejected(event.verdict));
        if (!checksAnswer || event.verdict.decision !== "answer")
          this.addVerdict(callId, event.verdict, ask?.call !== undefined);
        break;
      }
      case "call_reconciled":
        this.addVerdict(event.callId, event.verdict, true);
        break;
      case "call_started": {
        const slot = this.slots.get(event.callId);
        if (slot) slot.started = true;
        break;
      }
      case "call_succeeded":
      case "call_failed":
        this.showResult(event);
        break;
      case "call_denied":
        this.close(
          event.callId,
          wording.denied(event.message, this.slots.get(event.callId)?.started ?? false),
        );
        break;
      case "thread_cancelled":
        for (const [callId, { closed, started }] of this.slots) {
          if (!closed) this.close(callId, wording.cancelled(started));
        }
        break;
      case "thread_forked":
        for (const { callId, started, result, error } of event.closed) {
          const slot = this.slots.get(callId);
          if (slot) slot.started ||= started;
          const failure = error === undefined ? wording.forked(started) : wording.error(error);
          this.close(callId, result === undefined ? failure : textOf(result));
        }
        break;
    }
  }

  /** May be called ahead of `add`, for a result that is about to be stored. */
  showResult(event: ResultEvent): void {
    // A tool may return any file. One that models cannot read stays a reference in the result's text.
    const isViewable = ({ mediaType }: FileRef): boolean => viewableTypes.includes(mediaType);
    if (event.type === "call_failed") this.close(event.callId, wording.error(event.message));
    else this.close(event.callId, textOf(event.result), event.files?.filter(isViewable));
  }

  private addStep(event: EventOf<"step_decided">): void {
    const { text, calls, opaque, instructions = this.lastSent.instructions } = event;
    const rendered = event.rendered
      ? this.lastSent.rendered.slice(0, event.rendered.keep) + event.rendered.add
      : "";
    this.lastSent = { text, instructions, rendered };
    this.isJustSummarised = false;
    this.showInbox(event.messagesSeen);
    this.history.push(this.counted({ role: "assistant", text, calls, opaque }));
    this.slots.clear();
    this.requests.clear();
    for (const { id } of calls) {
      this.slots.set(id, { index: this.history.length, started: false, closed: false, preface: "" });
      this.history.push(this.counted({ role: "tool", callId: id, text: wording.noResultYet }));
    }
  }

  private addUserTurn(text: string, afterMessages = 0): void {
    this.showInbox(afterMessages);
    this.history.push(this.counted({ role: "user", text }));
  }

  private showInbox(upTo: number): void {
    const shown = this.inbox.splice(0, Math.max(0, upTo - this.messagesSeen));
    this.history.push(...shown.map(({ message }) => message));
    this.messagesSeen += shown.length;
  }

  private addVerdict(callId: string, verdict: Verdict, aboutToRun: boolean): void {
    const slot = this.slots.get(callId);
    if (!slot || verdict.decision === "retry") return;
    if (verdict.decision === "approve" && aboutToRun) {
      slot.preface += wording.approved(verdict);
      return;
    }
    this.close(callId, wording.verdict(verdict, slot.started));
  }

  private close(callId: string, text: string, files: FileRef[] = []): void {
    const slot = this.slots.get(callId);
    if (!slot) return;
    slot.closed = true;
    const earlier = this.history[slot.index];
    if (earlier) this.size -= sizeOf(earlier);
    const result = { role: "tool", callId, text: slot.preface + text } as const;
    this.history[slot.index] = this.counted(files.length > 0 ? { ...result, files } : result);
  }

  private counted(message: Message): Message {
    this.size += sizeOf(message);
    // Half of a surrogate pair is not Unicode. A provider that refused it would refuse every later step too.
    return { ...message, text: message.text.replace(/\p{Surrogate}/gu, "\ufffd") };
  }
}
