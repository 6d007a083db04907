import { HoldpointError, identifier, limits, parse } from "@holdpoint/core";
import type { ChatInput, ChatMessage } from "@holdpoint/operations";
import { z } from "zod";
import { isStoredMessageId } from "./messages.ts";

/** Room for the largest file as a data URL. The browser sends its whole history with every message. */
export const chatBodyBytes = 40 * 1024 * 1024;

/** What `useChat` posts. An application may add fields of its own, which are ignored. */
export const chatBody = z.object({
  id: identifier,
  messages: z.array(z.unknown()).min(1),
  trigger: z.string().max(100).optional(),
});

const part = z.object({
  type: z.string(),
  text: z.string().optional().catch(undefined),
  url: z.string().optional().catch(undefined),
  mediaType: z.string().optional().catch(undefined),
  filename: z.string().optional().catch(undefined),
  toolCallId: z.string().optional().catch(undefined),
  state: z.string().optional().catch(undefined),
  approval: z
    .object({
      id: z.string().max(200),
      approved: z.boolean().optional(),
      reason: z.string().max(limits.answerLength).nullish(),
    })
    .optional(),
});
export type BrowserPart = z.infer<typeof part>;

const lastMessage = z.object({
  id: z.string().max(limits.idempotencyKeyLength),
  role: z.enum(["user", "assistant"]),
  parts: z.array(part).max(20_000),
});

/**
 * Takes from the body only what is new: the user's last message, or the decisions in the assistant's last. The rest of
 * the history is the browser's own copy, and is never read. `shown` only says which parts need not be sent again.
 */
export function readChatBody(
  agent: string,
  { id, messages, trigger }: z.infer<typeof chatBody>,
): { input: ChatInput; shown: BrowserPart[] } {
  const last = parse(lastMessage, messages.at(-1), "The last message");
  const common = { id, agent, retries: trigger === "regenerate-message" };
  if (last.role === "user")
    return { input: { ...common, message: messageOf(last), decisions: [] }, shown: [] };
  const decisions = last.parts.flatMap(({ state, approval }) => {
    if (state !== "approval-responded" || approval?.approved === undefined) return [];
    const [requestId = "", revision] = approval.id.split(".");
    return {
      requestId,
      revision: Number(revision) || 0,
      approved: approval.approved,
      reason: approval.reason ?? undefined,
    };
  });
  if (decisions.length > limits.pageSize)
    throw new HoldpointError("invalid", `A message may have ${limits.pageSize} decisions at most.`);
  return { input: { ...common, decisions }, shown: last.parts };
}

function messageOf({ id, parts }: z.infer<typeof lastMessage>): ChatMessage {
  const files = parts.filter(({ type }) => type === "file");
  const words = parts.flatMap(({ type, text }) => (type === "text" && text) || []).join("\n\n");
  const text = words.trim() ? words : files.map(({ filename }) => filename || "file").join(", ");
  if (!text) throw new HoldpointError("invalid", "The last message is empty. Send some text or a file.");
  if (Buffer.byteLength(text) > limits.bodyBytes || files.length > limits.filesAtOnce)
    throw new HoldpointError(
      "too_large",
      `A message may have ${limits.bodyBytes} bytes of text and ${limits.filesAtOnce} files.`,
    );
  return { id: isStoredMessageId(id, text) ? undefined : id, text, files: files.map(fileOf) };
}

/** No URL is ever fetched. One of our own only names a file, which the caller must be allowed to read. */
function fileOf({ url = "", mediaType, filename: name }: BrowserPart): ChatMessage["files"][number] {
  const [head, type] = /^data:([^,]{0,200});base64,/.exec(url) ?? [];
  if (head)
    return { name, mediaType: mediaType || type, bytes: [Buffer.from(url.slice(head.length), "base64")] };
  const id = fileIdIn(url);
  if (id) return id;
  throw new HoldpointError(
    "invalid",
    "A file must be a base64 data URL, or the id that POST /v1/files gave.",
  );
}

export function fileIdIn(url: string): string | undefined {
  return /(?:^|\/files\/)(file_\w{1,40})(?:$|\?)/.exec(url.slice(0, 2_000))?.[1];
}
