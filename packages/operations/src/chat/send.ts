import {
  answerBody,
  HoldpointError,
  isRefusal,
  limits,
  lineageOf,
  parse,
  type ThreadState,
} from "@holdpoint/core";
import { clock, sha256 } from "@holdpoint/store";
import { type Caller, isUser, nameOf } from "../access/caller.ts";
import { requireOwnThread, withOwnKey } from "../access/user-threads.ts";
import { type Upload, uploadFile } from "../files.ts";
import { defineOperation, type Services } from "../operation.ts";
import { answerRequest } from "../requests/answer.ts";
import { sendMessage } from "../threads/control.ts";
import { startThread } from "../threads/start.ts";
import { admitToChat, type ChatId, findChat, isPutTo, voterInChat } from "./read.ts";

export interface ChatMessage {
  /** The browser's id for the message. Absent if the message came from the chat's stored history. */
  id?: string;
  text: string;
  /** Files to upload, or the ids of uploaded ones. */
  files: (Upload | string)[];
}

export interface ChatDecision {
  requestId: string;
  revision: number;
  approved: boolean;
  reason?: string;
}

/** What is new in a chat: a message, or the person's decisions. */
export interface ChatInput extends ChatId {
  message?: ChatMessage;
  decisions: ChatDecision[];
  /** The person asks for another try, which resumes a thread that has failed. */
  retries: boolean;
}

const via = "chat";
const rememberedMs = 86_400_000;

/**
 * Messages and decisions go through the API's own operations, as the same caller. Only a retry is committed here, because
 * a token may not resume a thread in any other way.
 */
export const sendToChat = defineOperation({
  roles: ["producer"],
  async run(services: Services, caller, input: ChatInput): Promise<void> {
    const { id, message, decisions, retries } = input;
    const { store } = services;
    const isNew = !(await findChat(store, input));
    if (message?.id !== undefined) await takeMessage(services, caller, input, message, isNew);
    else if (isNew)
      throw new HoldpointError("not_found", `There is no chat "${id}". Begin it with a user's message.`);
    for (const decision of decisions) await takeDecision(services, caller, id, decision);
    if (retries && (await store.threads.get(id)).state.phase === "failed")
      await store.threads.apply(
        id,
        { type: "thread_resumed", at: clock.now(), by: nameOf(caller) },
        { check: refuseIfHeld },
      );
  },
  users: { admit: admitToChat, show: () => {} },
});

/** The thread may have gone on meanwhile, and have reached a limit or stalled. A retry may lift neither. */
function refuseIfHeld({ phase, stalled }: ThreadState): void {
  if (phase === "paused" || (stalled && phase === "active"))
    throw new HoldpointError("conflict", "This chat is on hold, so it cannot be tried again.");
}

async function takeMessage(
  services: Services,
  caller: Caller,
  { id, agent }: ChatId,
  message: ChatMessage,
  isNew: boolean,
): Promise<void> {
  const { store } = services;
  // The text is part of the key, because a message that was edited keeps its id.
  const idempotencyKey = `chat ${sha256(`${message.id} ${message.text}`)}`;
  const answered = `${id} ${idempotencyKey}`;
  const isTaken = (): Promise<boolean> => store.threads.hasTaken(id, ownKeyOf(caller, idempotencyKey));
  // Each retry posts the last message again, and must not upload its files again.
  if (!isNew && ((await store.notes.get(answered)) || (await isTaken()))) return;
  const files: string[] = [];
  for (const file of message.files)
    files.push(typeof file === "string" ? file : (await uploadFile(services, caller, file)).id);
  const given = { id, input: message.text, files, idempotencyKey };
  if (isNew) {
    const inChat = (caller.role !== "producer" && caller.humanId !== undefined) || undefined;
    const started = await startThread(services, caller, { ...given, agent, inChat }).catch(
      (error: unknown) => {
        if (!isRefusal(error, "conflict")) throw error;
      },
    );
    if (started?.created) return;
    // Another message has begun the chat in the meantime.
    await findChat(store, { id, agent });
    if (isUser(caller)) await requireOwnThread(store, caller, id);
  }

  const voter = await voterInChat(store, caller);
  const { data } = await store.lists.requests({
    threadId: id,
    status: "pending",
    limit: limits.pageSize,
    order: "oldest",
  });
  const question = data.find((request) => request.kind === "question" && isPutTo(request, voter));
  // The message that led to the question may be sent again, and must not answer it.
  if (!question || (await isTaken())) {
    await sendMessage(services, caller, given);
    return;
  }
  // An answer cannot carry files, so they go ahead of it in a message.
  if (files.length > 0)
    await sendMessage(services, caller, { ...given, idempotencyKey: `${idempotencyKey} files` });
  await answerRequest(services, caller, {
    id: question.id,
    via,
    answer: parse(answerBody, { text: message.text }, "The answer"),
  });
  await store.notes.set(answered, "yes", rememberedMs);
}

function ownKeyOf(caller: Caller, idempotencyKey: string): string | undefined {
  return isUser(caller) ? withOwnKey(caller, { idempotencyKey }).idempotencyKey : idempotencyKey;
}

/** A decision that comes too late is no error. The stream that follows shows how things stand. */
async function takeDecision(
  services: Services,
  caller: Caller,
  threadId: string,
  decision: ChatDecision,
): Promise<void> {
  const { requestId: id, revision, approved, reason } = decision;
  const request = await services.store.requests.get(id);
  if (lineageOf(request.threadId ?? "")[0] !== threadId)
    throw new HoldpointError("not_found", `There is no request "${id}".`);
  // The browser sends a decision again with each later one, until the call has its result.
  if (request.status !== "pending" || (approved && request.votes.some(({ by }) => by === nameOf(caller))))
    return;
  const answer = {
    decision: approved ? "approve" : "reject",
    comment: reason || undefined,
    revision,
  } as const;
  await answerRequest(services, caller, { id, via, answer }).catch((error: unknown) => {
    if (!isRefusal(error, "already_settled") && !isRefusal(error, "outdated")) throw error;
  });
}
