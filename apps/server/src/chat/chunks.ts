import type { Chat } from "@holdpoint/operations";
import { type BrowserPart, fileIdIn } from "./body.ts";
import { approvalIdOf, type Item, isAsking, requestPart, type ToolItem, type Turn } from "./messages.ts";

export interface TextDelta {
  step: number;
  attempt: number;
  offset: number;
  delta: string;
}

/**
 * Brings the browser's last message up to date, in the chunks of the AI SDK's UI message stream. It keeps track of
 * what the browser has, because a chunk can only add a part, or change one in the ways that `useChat` allows.
 */
export class ChunkWriter {
  private chunks: object[] = [];
  /** What was last sent of each item, as a value that changes when the item does. */
  private readonly sent = new Map<string, string>();
  /** The texts that the browser had before this stream. Its parts have no ids, so they are known by their words. */
  private readonly earlierTexts: string[];
  /** The calls in the browser's last step. Only these can be given new input without being shown twice. */
  private lastStepCalls = new Set<string>();
  private step = -1;
  private isStepOpen = false;
  private live: { id: string; step: number; attempt: number; text: string } | undefined;

  /** `shown` are the parts of the message that this stream continues. */
  constructor(shown: BrowserPart[]) {
    this.earlierTexts = shown.flatMap(({ type, text }) => (type === "text" && text) || []);
    for (const { type, toolCallId, state = "", approval, url = "" } of shown) {
      if (type === "step-start") this.lastStepCalls.clear();
      if (type === "file") this.sent.set(`file ${fileIdIn(url)}`, "");
      if (toolCallId === undefined) continue;
      this.sent.set(
        `tool ${toolCallId}`,
        state === "approval-requested" ? `${state} ${approval?.id}` : state,
      );
      this.lastStepCalls.add(toolCallId);
    }
  }

  /** Returns the chunks that have been written since the last call. */
  take(): object[] {
    return this.chunks.splice(0);
  }

  start({ replyId }: Turn, isContinued: boolean): void {
    this.chunks.push({ type: "start", messageId: isContinued ? undefined : replyId });
  }

  /** Text that has a gap before it is left out. The step's event brings all of it. */
  addDelta({ step, attempt, offset, delta }: TextDelta): void {
    if (offset === 0) {
      this.endLiveText();
      this.enterStep(step);
      this.live = { id: `text-${step}-${attempt}`, step, attempt, text: "" };
      this.chunks.push({ type: "text-start", id: this.live.id });
    }
    const { live } = this;
    if (live?.step !== step || live.attempt !== attempt || live.text.length !== offset) return;
    live.text += delta;
    this.chunks.push({ type: "text-delta", id: live.id, delta });
  }

  /** Writes all that is new, except what the person is to approve. */
  update(chat: Chat, { items }: Turn): void {
    for (const item of items) {
      const key = `${item.type} ${item.id}`;
      if (item.type === "tool") this.writeCall(item);
      else if (item.type === "request") this.writeIfChanged(key, requestPart(item));
      else if (this.sent.has(key)) this.step = Math.max(this.step, item.step);
      else if (item.type === "text") this.writeText(item);
      else {
        this.enterStep(item.step);
        this.writeIfChanged(key, {
          type: "file",
          url: chat.urlOf(item.file),
          mediaType: item.file.mediaType,
        });
      }
    }
  }

  /**
   * Asks for the person's approvals, in a step of their own. The AI SDK's stock rule sends decisions only once every call
   * of the last step has one or has ended, so a call that waits for someone else must not be beside them.
   */
  ask({ items }: Turn): void {
    const asking = items.filter((item) => item.type === "tool").filter(isAsking);
    const changed = asking.filter((item) => this.sent.get(`tool ${item.id}`) !== askedState(item));
    if (changed.some(({ id }) => !this.lastStepCalls.has(id))) this.beginStep();
    for (const item of changed) {
      this.writeInput(item);
      const approvalId = item.request && approvalIdOf(item.request);
      this.chunks.push({ type: "tool-approval-request", approvalId, toolCallId: item.id });
    }
  }

  finish(last: object): void {
    this.endStep();
    this.chunks.push(last);
  }

  private writeCall(item: ToolItem): void {
    const { id: toolCallId, end } = item;
    const key = `tool ${toolCallId}`;
    const known = this.sent.get(key);
    if (known !== undefined) this.step = Math.max(this.step, item.step);
    const state = end?.state ?? "input-available";
    if (isAsking(item) || !(item.isUnderWay || end) || known === state) return;
    if (known === undefined) this.enterStep(item.step);
    // A call that the person has decided goes back to plain waiting, or the browser would keep sending the decision.
    if (known === undefined || (!end && this.lastStepCalls.has(toolCallId))) this.writeInput(item);
    this.sent.set(key, state);
    if (!end) return;
    const { state: _, ...result } = end;
    this.chunks.push({ type: `tool-${state}`, toolCallId, ...result });
  }

  private writeInput({ id: toolCallId, name: toolName, input }: ToolItem): void {
    this.lastStepCalls.add(toolCallId);
    this.chunks.push({ type: "tool-input-available", toolCallId, toolName, input });
  }

  private writeText({ id, step, text }: Extract<Item, { type: "text" }>): void {
    this.sent.set(`text ${id}`, "");
    const { live } = this;
    const earlier = this.earlierTexts.indexOf(text);
    if (live && id === `text-${live.step}` && text.startsWith(live.text)) {
      if (text !== live.text)
        this.chunks.push({ type: "text-delta", id: live.id, delta: text.slice(live.text.length) });
      this.endLiveText();
    } else if (earlier >= 0) {
      this.earlierTexts.splice(earlier, 1);
      this.step = Math.max(this.step, step);
    } else {
      this.endLiveText();
      this.enterStep(step);
      this.chunks.push(
        { type: "text-start", id },
        { type: "text-delta", id, delta: text },
        { type: "text-end", id },
      );
    }
  }

  private writeIfChanged(key: string, chunk: object): void {
    const text = JSON.stringify(chunk);
    if (this.sent.get(key) !== text) this.chunks.push(chunk);
    this.sent.set(key, text);
  }

  private enterStep(step: number): void {
    if (step > this.step) this.beginStep();
    this.step = Math.max(this.step, step);
  }

  private beginStep(): void {
    this.endStep();
    this.chunks.push({ type: "start-step" });
    this.isStepOpen = true;
    this.lastStepCalls = new Set();
  }

  private endStep(): void {
    this.endLiveText();
    if (this.isStepOpen) this.chunks.push({ type: "finish-step" });
    this.isStepOpen = false;
  }

  private endLiveText(): void {
    if (this.live) this.chunks.push({ type: "text-end", id: this.live.id });
    this.live = undefined;
  }
}

function askedState({ request }: ToolItem): string {
  return `approval-requested ${request && approvalIdOf(request)}`;
}
