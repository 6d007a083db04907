import {
  HoldpointError,
  hasEnded,
  inboxLength,
  type Json,
  limits,
  type ThreadEvent,
  type ThreadState,
  type ThreadView,
  viewOfThread,
} from "@holdpoint/core";
import { type ApplyOptions, clock, deleteFamily } from "@holdpoint/store";
import { type Caller, nameOf } from "../access/caller.ts";
import { onOwnThread, requireOwnThread, withOwnKey } from "../access/user-threads.ts";
import { threadForUser } from "../access/user-views.ts";
import { holdFiles, requireUsersFile } from "../files.ts";
import { type ById, defineOperation, type Idempotent, type Services } from "../operation.ts";
import { checkSignal } from "./check-signal.ts";

const roles = ["producer"] as const;

async function apply(
  { store }: Services,
  id: string,
  event: ThreadEvent,
  options?: ApplyOptions,
): Promise<ThreadView> {
  const { state, owned } = await store.threads.apply(id, event, options);
  return viewOfThread(state, owned);
}

function stamp(caller: Caller): { at: number; by: string } {
  return { at: clock.now(), by: nameOf(caller) };
}

interface NewMessage extends ById, Idempotent {
  input: Json;
  files?: string[];
  requester?: string;
}

export const sendMessage = defineOperation({
  roles,
  async run(services: Services, caller, { id, idempotencyKey, ...message }: NewMessage): Promise<ThreadView> {
    // The thread is looked up first, because a hold for one that does not exist would end the upload's life early.
    if (message.files?.length) await services.store.threads.head(id);
    const files = await holdFiles(services.store, id, message.files);
    const event = { type: "message_received", ...stamp(caller), ...message, files } as const;
    return apply(services, id, event, { idempotencyKey, check: checkRoom });
  },
  users: {
    async admit({ store }, user, message) {
      await requireOwnThread(store, user, message.id);
      for (const id of message.files ?? []) await requireUsersFile(store, user, id);
      return withOwnKey(user, { ...message, requester: undefined });
    },
    show: threadForUser,
  },
});

export const sendSignal = defineOperation({
  roles,
  run: (
    services: Services,
    caller,
    {
      id,
      idempotencyKey,
      name,
      data = null,
      requester,
    }: ById & Idempotent & { name: string; data?: Json; requester?: string },
  ) =>
    apply(
      services,
      id,
      { type: "signal_received", ...stamp(caller), name, data, requester },
      {
        // A sender may use the id of one event of theirs for a signal and for a message.
        idempotencyKey: idempotencyKey && `signal ${name} ${idempotencyKey}`,
        async check(before, after) {
          await checkSignal(before, name, data);
          checkContributors(before, after);
        },
      },
    ),
});

function checkRoom(before: ThreadState, after: ThreadState): void {
  if (before.rollback)
    throw new HoldpointError(
      "conflict",
      "This thread was cancelled, which undoes its steps. Start a new thread.",
    );
  if (!hasEnded(before.phase) && inboxLength(after) > limits.inboxLength) {
    throw new HoldpointError(
      "inbox_full",
      `This thread has ${limits.inboxLength} unread messages. Send more once it has taken a step.`,
    );
  }
  if ((after.files?.length ?? 0) > Math.max(limits.filesPerThread, before.files?.length ?? 0))
    throw new HoldpointError(
      "too_large",
      `A thread may have at most ${limits.filesPerThread} files. Start a new one.`,
    );
  checkContributors(before, after);
}

function checkContributors(before: ThreadState, after: ThreadState): void {
  if ((after.contributors?.length ?? 0) > Math.max(limits.contributors, before.contributors?.length ?? 0)) {
    throw new HoldpointError(
      "conflict",
      `${limits.contributors} people have written to this thread. Start a new one.`,
    );
  }
}

export const giveFeedback = defineOperation({
  roles,
  run: (
    services: Services,
    caller,
    { id, idempotencyKey, ...feedback }: ById & Idempotent & { rating: "good" | "bad"; comment?: string },
  ) => apply(services, id, { type: "feedback_given", ...stamp(caller), ...feedback }, { idempotencyKey }),
  users: onOwnThread,
});

export const pauseThread = defineOperation({
  roles,
  run: (services: Services, caller, { id }: ById) =>
    apply(services, id, { type: "thread_paused", ...stamp(caller) }, { check: checkPause }),
});

function checkPause({ phase }: ThreadState): void {
  if (hasEnded(phase))
    throw new HoldpointError("conflict", `This thread is ${phase}, so there is nothing to pause.`);
}

export const resumeThread = defineOperation({
  roles,
  run: (services: Services, caller, { id }: ById) =>
    apply(
      services,
      id,
      { type: "thread_resumed", ...stamp(caller) },
      { check: (state) => checkResume(state, caller) },
    ),
});

function checkResume({ phase, pause, stalled }: ThreadState, { role }: Caller): void {
  // Going on with code that does not know a step may pass over a person's refusal.
  if (stalled && phase === "active" && role === "producer")
    throw new HoldpointError("forbidden", `Only an admin can resume this thread. ${stalled}`);
  if (phase === "completed" || phase === "cancelled") {
    throw new HoldpointError("conflict", `This thread is ${phase}. Send it a message to continue it.`);
  }
  // Resuming would answer the request, which a producer may never do.
  if (pause?.requestId && role === "producer") {
    throw new HoldpointError(
      "forbidden",
      `A person has to let this thread go on, by answering ${pause.requestId}.`,
    );
  }
}

export const cancelThread = defineOperation({
  roles,
  run: (services: Services, caller, { id }: ById) =>
    apply(services, id, { type: "thread_cancelled", ...stamp(caller) }),
  users: onOwnThread,
});

export const deleteThread = defineOperation({
  roles: [],
  run: ({ store }: Services, _caller, { id }: ById) => deleteFamily(store, id),
});
