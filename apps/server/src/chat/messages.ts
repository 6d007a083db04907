import { type FileRef, type Json, type ThreadEvent, textOf, type Verdict } from "@holdpoint/core";
import type { Chat, ChatRequest } from "@holdpoint/operations";
import { sha256 } from "@holdpoint/store";

// Works out a chat's messages from its thread. chunks.ts sends the last of them as a stream, and history.ts all at once.

/** A tool's call, or a request of a child or of a workflow that the person is to approve like one. */
export interface ToolItem {
  type: "tool";
  id: string;
  step: number;
  name: string;
  input: Json;
  /** It has started or has been put to people. Until then it is not clear how to show it. */
  isUnderWay?: boolean;
  /** The latest request for its approval. */
  request?: ChatRequest;
  end?:
    | { state: "output-available"; output: Json }
    | { state: "output-error"; errorText: string }
    | { state: "output-denied" };
}

export type Item =
  | ToolItem
  | { type: "text"; id: string; step: number; text: string }
  | { type: "file"; id: string; step: number; file: FileRef }
  | { type: "request"; id: string; request: ChatRequest; toolCallId?: string };

/** What the person wrote, and all that has followed from it. */
export interface Turn {
  /** The ids of the user's message and of the assistant's. */
  userId: string;
  replyId: string;
  text: string;
  files: FileRef[];
  items: Item[];
  /** Why the thread has failed, if it has and was not resumed. */
  error?: string;
}

function storedMessageId(turn: number, text: string): string {
  return `hp-${turn}-${sha256(text).slice(0, 12)}`;
}

/** Whether the browser got this message from the history, and has not edited it since. */
export function isStoredMessageId(id: string, text: string): boolean {
  return id === storedMessageId(Number(id.split("-")[1]), text);
}

/** The id under which the browser answers. An approval counts only for the revision that it names. */
export function approvalIdOf({ id, revision }: ChatRequest): string {
  return revision === 0 ? id : `${id}.${revision}`;
}

/** Whether the call waits for the person in the chat. */
export function isAsking({ request, end }: ToolItem): boolean {
  return request?.isTheirTurn === true && !end;
}

export function turnsOf(chat: Chat): Turn[] {
  const reader = new TurnReader(chat);
  for (const event of chat.events) reader.add(event);
  return reader.turns;
}

class TurnReader {
  readonly turns: Turn[] = [];
  private readonly chat: Chat;
  /** Each call, by its id and by the ids of its requests. */
  private readonly calls = new Map<string, ToolItem>();
  private items: Item[] = [];
  private step = 0;

  constructor(chat: Chat) {
    this.chat = chat;
  }

  add(event: ThreadEvent): void {
    const call = "callId" in event ? this.calls.get(event.callId ?? "") : undefined;
    const turn = this.turns.at(-1);
    switch (event.type) {
      case "thread_started":
      case "message_received":
        this.beginTurn(textOf(event.input), event.files);
        break;
      case "step_decided":
        this.step = event.step;
        this.addText(`text-${event.step}`, event.text);
        for (const { id, tool, args } of event.calls) this.addCall({ id, name: tool, input: args });
        break;
      case "step_interrupted":
        this.step = event.step;
        this.addText(`text-${event.step}`, event.text);
        break;
      case "call_started":
        if (call) Object.assign(call, { isUnderWay: true, end: undefined });
        break;
      case "call_succeeded":
        if (call) call.end = { state: "output-available", output: event.result };
        for (const file of event.files ?? [])
          this.items.push({ type: "file", id: file.id, step: this.step, file });
        break;
      case "call_failed":
      case "call_denied":
        if (call) call.end = { state: "output-error", errorText: event.message };
        break;
      case "call_reconciled":
        if (call) endByVerdict(call, event.verdict);
        break;
      case "request_opened":
        this.addRequest(event.requestId, call, event.ask.kind);
        break;
      case "request_settled":
        this.settle(event.requestId, event.verdict);
        break;
      case "thread_completed":
        if (!this.chat.seesText) this.addText(`output-${event.at}`, textOf(event.output), ++this.step);
        break;
      case "thread_cancelled":
        for (const open of this.calls.values())
          open.end ??= { state: "output-error", errorText: "This was cancelled." };
        break;
      case "thread_failed":
      case "thread_resumed":
        if (turn) turn.error = event.type === "thread_failed" ? event.error.message : undefined;
        break;
    }
  }

  /** What is still open moves on to the new turn, since a stream can change only the last message. */
  private beginTurn(text: string, files: FileRef[] = []): void {
    const last = this.turns.at(-1);
    const isOpen = (item: Item): boolean =>
      item.type === "tool" ? !item.end : item.type === "request" && item.request.status === "pending";
    this.items = last?.items.filter(isOpen) ?? [];
    if (last) last.items = last.items.filter((item) => !isOpen(item));
    const userId = storedMessageId(this.turns.length, text);
    this.turns.push({ userId, replyId: `${userId}-reply`, text, files, items: this.items });
  }

  private addText(id: string, text: string, step = this.step): void {
    if (text) this.items.push({ type: "text", id, step, text });
  }

  private addCall(call: Pick<ToolItem, "id" | "name" | "input">): ToolItem {
    const item: ToolItem = { type: "tool", step: this.step, ...call };
    this.calls.set(call.id, item);
    this.items.push(item);
    return item;
  }

  private addRequest(id: string, known: ToolItem | undefined, kind: ChatRequest["kind"]): void {
    const request = this.chat.requests.get(id);
    const { message = "", call: shown } = request?.asks ?? {};
    let call = known;
    if (kind === "question") {
      // A question is shown as text, or not at all if it is for someone else.
      if (known && this.items.includes(known)) this.items.splice(this.items.indexOf(known), 1);
      this.calls.delete(known?.id ?? "");
      call = undefined;
      this.addText(id, message);
    } else if (request?.asks && !known) {
      call = this.addCall({ id, name: shown?.tool ?? "confirm", input: shown?.args ?? { message } });
      if (request.status === "withdrawn")
        call.end = { state: "output-error", errorText: "This is no longer needed." };
    }
    if (call) {
      Object.assign(call, { isUnderWay: true, request, input: shown?.args ?? call.input });
      this.calls.set(id, call);
    }
    if (request) this.items.push({ type: "request", id, request, toolCallId: call?.id });
  }

  private settle(id: string, verdict: Verdict): void {
    const call = this.calls.get(id);
    // Only the person's own answers have their text.
    if (verdict.text !== undefined && this.chat.requests.get(id)?.asks) this.beginTurn(verdict.text);
    // No result of a child's call is in this thread's log, so the approval is all that there is to show.
    else if (call?.id === id && verdict.decision === "approve")
      call.end = { state: "output-available", output: { approved: true } };
    else if (call) endByVerdict(call, verdict);
  }
}

function endByVerdict(call: ToolItem, { decision, result = null }: Verdict): void {
  if (decision === "reject" || decision === "expire") call.end = { state: "output-denied" };
  if (decision === "done") call.end = { state: "output-available", output: result };
  if (decision === "failed") call.end = { state: "output-error", errorText: "The call did not take effect." };
}

/** The `data-request` part, by which a page shows whom the chat waits for. */
export function requestPart({ id, request, toolCallId }: Extract<Item, { type: "request" }>): object {
  const { kind, status, asks, isTheirTurn } = request;
  const waitsFor = status !== "pending" ? undefined : isTheirTurn ? "you" : "others";
  return {
    type: "data-request",
    id,
    data: { requestId: id, toolCallId, kind, status, waitsFor, message: asks?.message },
  };
}
