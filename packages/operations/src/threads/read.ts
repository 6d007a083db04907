import {
  HoldpointError,
  type Page,
  type SentStep,
  sentFor,
  type ThreadEvent,
  type ThreadView,
} from "@holdpoint/core";
import type { ThreadQuery } from "@holdpoint/store";
import { isUser } from "../access/caller.ts";
import { admitToThread, onOwnThread, viewerOfThread } from "../access/user-threads.ts";
import { eventForUser, threadForUser } from "../access/user-views.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { withSummary } from "./summary.ts";

const roles = ["producer"] as const;

interface Summarised {
  /** Adds each thread's `summary`. */
  summary?: boolean;
}

export const getThread = defineOperation({
  roles,
  async run({ store }: Services, _caller, { id, summary }: ById & Summarised): Promise<ThreadView> {
    const thread = await store.lists.thread(id, true);
    return summary ? withSummary(store, thread) : thread;
  },
  users: onOwnThread,
});

export const listThreads = defineOperation({
  roles,
  async run({ store }: Services, _caller, query: ThreadQuery & Summarised): Promise<Page<ThreadView>> {
    const { data, next } = await store.lists.threads(query);
    return {
      data: query.summary ? await Promise.all(data.map((thread) => withSummary(store, thread))) : data,
      next,
    };
  },
  users: {
    admit: (_services, { humanId, agents }, query) => ({
      ...query,
      parentId: undefined,
      requester: humanId,
      agents,
    }),
    show: ({ data, next }) => ({ data: data.map(threadForUser), next }),
  },
});

/** The events after the first `after`. A user is shown fewer, so a page may be short although more follow. */
export const listEvents = defineOperation({
  roles,
  async run(
    { store }: Services,
    caller,
    { id, after, limit }: ById & { after: number; limit: number },
  ): Promise<Page<ThreadEvent & { seq: number }>> {
    const { version } = await store.threads.head(id);
    const viewer = isUser(caller) ? await viewerOfThread(store, caller, id) : undefined;
    const events = await store.threads.events(id, after, limit);
    const last = after + events.length;
    const data = events.flatMap((event, index) => {
      const shown = viewer ? eventForUser(event, viewer) : event;
      return shown ? [{ seq: after + index + 1, ...shown }] : [];
    });
    return { data, next: last < version ? String(last) : null };
  },
  // The events are filtered as they are read, because that depends on the thread's agent.
  users: { admit: admitToThread, show: (page) => page },
});

/** What the model was sent for one step. */
export const getSentStep = defineOperation({
  roles,
  async run({ store }: Services, _caller, { id, step }: ById & { step: number }): Promise<SentStep> {
    const { steps } = (await store.threads.get(id)).state;
    const sent = sentFor(await store.threads.events(id), step);
    if (!sent) throw new HoldpointError("not_found", `This thread has taken ${steps} steps, counted from 1.`);
    const { model, prompt } = sent.decided;
    if (prompt === undefined)
      throw new HoldpointError("not_found", "A workflow's steps are decided by code, not by a model.");
    const { instructions = sent.instructions, tools, outputSchema } = await store.prompts.get(prompt);
    return { step, model, prompt, instructions, tools, outputSchema, messages: sent.messages };
  },
});
