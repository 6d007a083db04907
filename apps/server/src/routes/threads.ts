import {
  HoldpointError,
  hasEnded,
  input,
  limits,
  type ThreadEvent,
  type ThreadState,
  type ThreadView,
  task,
  threadStatus,
  threadView,
  traceparent,
  viewOfThread,
} from "@holdpoint/core";
import { deleteThread, type SignalOptions, type Started } from "@holdpoint/store";
import { z } from "zod";
import { type Api, deleted, pageOf, pageQuery } from "../api.ts";
import { type Caller, nameOf } from "../auth.ts";
import { parse, parseJson } from "../body.ts";
import { positionIn, wantsStream, watchThread } from "../event-stream.ts";
import { eventWatcher, threadWatcher } from "../streams.ts";

const roles = ["producer"] as const;
const labels = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String));
const threadQuery = pageQuery.extend({
  agent: z.string().max(64).optional(),
  status: threadStatus.optional(),
  parentId: z.string().max(1_000).optional(),
  metadata: z.string().max(2_000).optional().describe('A JSON object, such as {"customer":"c7"}'),
  order: z.enum(["newest", "oldest"]).default("newest"),
});

export function threadRoutes(api: Api): void {
  const { store, channels } = api.services;
  const reply = threadView;

  async function signal(id: string, event: ThreadEvent, options: SignalOptions = {}): Promise<ThreadView> {
    const { state, owned } = await store.threads.signal(id, event, options);
    return viewOfThread(state, owned);
  }

  api.route(
    {
      method: "post",
      path: "/v1/threads",
      summary: "Start a thread, and follow its events if asked to",
      roles,
      body: task,
      reply,
      status: 201,
      idempotent: true,
      streams: true,
    },
    async ({ c, caller, body, idempotencyKey }) => {
      if (body.callback) channels.readAddress("webhook", body.callback);
      const trace = traceparent.safeParse(c.req.header("traceparent")).data;
      const requester = caller.humanId ?? body.requester;
      const start = (): Promise<Started> =>
        store.threads.start({ traceparent: trace, ...body, requester }, { idempotencyKey });
      if (wantsStream(c)) {
        const after = positionIn(c);
        return watchThread(c, api.services, caller, async () => {
          const { state, version, created } = await start();
          return eventWatcher(store, state.id, created ? 0 : Math.min(after, version));
        });
      }
      const { state, owned, created } = await start();
      return c.json(viewOfThread(state, owned) as object, created ? 201 : 200);
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads",
      summary: "List threads",
      roles,
      query: threadQuery,
      reply: pageOf(reply),
    },
    ({ query }) =>
      store.lists.threads({
        ...query,
        metadata: parse(labels, parseJson(query.metadata ?? "{}", "`metadata`"), "`metadata`"),
      }),
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}",
      summary: "Read or follow a thread",
      roles,
      reply,
      streams: true,
    },
    async ({ c, caller, id }) => {
      const thread = await store.lists.thread(id);
      return wantsStream(c)
        ? watchThread(c, api.services, caller, async () => threadWatcher(store, id))
        : thread;
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/feedback",
      summary: "Rate a thread's result",
      roles,
      body: z.strictObject({
        rating: z.enum(["good", "bad"]),
        comment: z.string().max(limits.answerLength).optional(),
      }),
      reply,
      idempotent: true,
    },
    ({ caller, id, body, idempotencyKey }) =>
      signal(id, { type: "feedback_given", ...stamp(caller), ...body }, { idempotencyKey }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/messages",
      summary: "Send a message",
      roles,
      reply,
      body: z.strictObject({ input, requester: task.shape.requester }),
      idempotent: true,
    },
    ({ caller, id, body, idempotencyKey }) =>
      signal(id, { type: "message_received", ...stamp(caller), ...body }, { idempotencyKey }),
  );

  api.route(
    { method: "post", path: "/v1/threads/{id}/pause", summary: "Pause a thread", roles, reply },
    ({ caller, id }) => signal(id, { type: "thread_paused", ...stamp(caller) }, { check: checkPause }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/resume",
      summary: "Resume a paused or failed thread",
      roles,
      reply,
    },
    ({ caller, id }) =>
      signal(
        id,
        { type: "thread_resumed", ...stamp(caller) },
        { check: (state) => checkResume(state, caller) },
      ),
  );

  api.route(
    { method: "post", path: "/v1/threads/{id}/cancel", summary: "Cancel a thread", roles, reply },
    ({ caller, id }) => signal(id, { type: "thread_cancelled", ...stamp(caller) }),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/threads/{id}",
      summary: "Delete a thread that has ended",
      roles: [],
      reply: deleted,
    },
    async ({ id }) => {
      await deleteThread(store, id);
      return { id, deleted: true as const };
    },
  );
}

function stamp(caller: Caller): { at: number; by: string } {
  return { at: Date.now(), by: nameOf(caller) };
}

function checkPause({ phase }: ThreadState): void {
  if (hasEnded(phase))
    throw new HoldpointError("conflict", `This thread is ${phase}, so there is nothing to pause.`);
}

function checkResume({ phase, pause }: ThreadState, { role }: Caller): void {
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
