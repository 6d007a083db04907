import { HoldpointError, type Page, type SentStep, sentFor, type ThreadEvent } from "@holdpoint/core";
import type { ThreadQuery } from "@holdpoint/store";
import { type ById, defineOperation, type Services } from "../operation.ts";

const roles = ["producer"] as const;

export const getThread = defineOperation({
  roles,
  run: ({ store }: Services, _caller, { id }: ById) => store.lists.thread(id, true),
});

export const listThreads = defineOperation({
  roles,
  run: ({ store }: Services, _caller, query: ThreadQuery) => store.lists.threads(query),
});

/** The events after the first `after`. With a `limit` of 0 it gives only the length of the log, as a stream needs. */
export const listEvents = defineOperation({
  roles,
  async run(
    { store }: Services,
    _caller,
    { id, after, limit }: ById & { after: number; limit: number },
  ): Promise<Page<ThreadEvent & { seq: number }> & { version: number }> {
    const { version } = await store.threads.head(id);
    const events = limit === 0 ? [] : await store.threads.events(id, after, limit);
    const last = after + events.length;
    const data = events.map((event, index) => ({ seq: after + index + 1, ...event }));
    return { data, next: last < version ? String(last) : null, version };
  },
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
