import type { FileRef } from "@holdpoint/core";
import type { Chat } from "@holdpoint/operations";
import { approvalIdOf, type Item, isAsking, requestPart, type ToolItem, turnsOf } from "./messages.ts";

/** A message in the form that `useChat` keeps. */
export interface UiMessage {
  id: string;
  role: "user" | "assistant";
  parts: object[];
}

/** The messages with which a page fills `useChat` after a reload. */
export function historyOf(chat: Chat): UiMessage[] {
  const filePart = (file: FileRef): object => ({
    type: "file",
    url: chat.urlOf(file),
    mediaType: file.mediaType,
    filename: file.name,
  });
  return turnsOf(chat).flatMap(({ userId, replyId, text, files, items }): UiMessage[] => {
    const asking = items.filter((item) => item.type === "tool").filter(isAsking);
    const parts: object[] = [];
    let step = -1;
    for (const item of items.filter((one) => isShown(one) && !(one.type === "tool" && isAsking(one)))) {
      if (item.type !== "request" && item.step > step) {
        step = item.step;
        parts.push({ type: "step-start" });
      }
      if (item.type === "text") parts.push({ type: "text", text: item.text, state: "done" });
      else
        parts.push(
          item.type === "tool"
            ? toolPart(item)
            : item.type === "file"
              ? filePart(item.file)
              : requestPart(item),
        );
    }
    // As in a stream, what the person is to approve has a step of its own.
    if (asking.length > 0) parts.push({ type: "step-start" }, ...asking.map(toolPart));
    const user: UiMessage = {
      id: userId,
      role: "user",
      parts: [{ type: "text", text }, ...files.map(filePart)],
    };
    return parts.length > 0 ? [user, { id: replyId, role: "assistant", parts }] : [user];
  });
}

function isShown(item: Item): boolean {
  return item.type !== "tool" || item.isUnderWay === true || item.end !== undefined;
}

function toolPart(item: ToolItem): object {
  const { id: toolCallId, name, input, request, end } = item;
  const common = { type: `tool-${name}`, toolCallId, input };
  const id = request ? approvalIdOf(request) : toolCallId;
  if (end)
    return { ...common, ...end, ...(end.state === "output-denied" && { approval: { id, approved: false } }) };
  return isAsking(item)
    ? { ...common, state: "approval-requested", approval: { id } }
    : { ...common, state: "input-available" };
}
