import {
  bulkBody,
  bulkResult,
  input,
  labels,
  limits,
  parse,
  signalBody,
  type ThreadView,
  task,
  threadStatus,
  threadView,
  traceparent,
} from "@holdpoint/core";
import {
  cancelThread,
  changeThreads,
  deleteThread,
  followEvents,
  followThread,
  getThread,
  giveFeedback,
  listThreads,
  pauseThread,
  resumeThread,
  type Started,
  sendMessage,
  sendSignal,
  startThread,
} from "@holdpoint/operations";
import { z } from "zod";
import { type Api, deleted, pageOf, pageQuery, remove } from "../api.ts";
import { parseJson } from "../body.ts";
import { eventWatcher, positionIn, threadWatcher } from "../streams/watchers.ts";

const summary = z.stringbool().optional().describe("With true, each thread has a `summary`");
const threadQuery = pageQuery.extend({
  agent: z.string().max(64).optional(),
  status: threadStatus.optional(),
  parentId: z.string().max(1_000).optional(),
  metadata: z.string().max(2_000).optional().describe('A JSON object, such as {"customer":"c7"}'),
  search: z.string().max(200).optional().describe("Words that the task must all have"),
  roots: z.stringbool().optional().describe("With true, children are left out"),
  idPrefix: z.string().max(1_000).optional(),
  summary,
  order: z.enum(["newest", "oldest"]).default("newest"),
});

export function threadRoutes(api: Api): void {
  const reply = threadView;

  api.route(
    {
      method: "post",
      path: "/v1/threads",
      summary: "Start a thread, and follow its events if asked to",
      operation: startThread,
      body: task,
      reply,
      status: 201,
      idempotent: true,
      streams: true,
    },
    async ({ run, call, stream, existed, header, wantsStream, body, idempotencyKey }) => {
      const given = header("traceparent");
      const start = {
        traceparent: given ? traceparent.safeParse(given).data : undefined,
        ...body,
        idempotencyKey,
        isFirstTry: header("holdpoint-first-try") === "true",
      };
      if (!wantsStream) return startedReply(await run(start), existed);
      const after = positionIn(header("last-event-id"));
      return stream(async () => {
        const { thread, events: started } = await run(start);
        return eventWatcher(
          await call(followEvents, { id: thread.id, after, started }),
          started !== undefined,
        );
      });
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads",
      summary: "List threads",
      operation: listThreads,
      query: threadQuery,
      reply: pageOf(reply),
    },
    ({ run, query }) =>
      run({
        ...query,
        metadata: parse(labels, parseJson(query.metadata ?? "{}", "`metadata`"), "`metadata`"),
      }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/bulk",
      summary: "Resume or cancel many threads, or preview that",
      operation: changeThreads,
      body: bulkBody,
      reply: pageOf(bulkResult),
    },
    ({ run, body }) => run(body),
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}",
      summary: "Read or follow a thread",
      operation: getThread,
      query: z.object({ summary }),
      reply,
      streams: true,
    },
    ({ run, call, stream, wantsStream, id, query }) =>
      wantsStream
        ? stream(async () => threadWatcher(await call(followThread, { id })))
        : run({ id, ...query }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/feedback",
      summary: "Rate a thread's result",
      operation: giveFeedback,
      body: z.strictObject({
        rating: z.enum(["good", "bad"]),
        comment: z.string().max(limits.answerLength).optional(),
      }),
      reply,
      idempotent: true,
    },
    ({ run, id, body, idempotencyKey }) => run({ id, ...body, idempotencyKey }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/messages",
      summary: "Send a message",
      operation: sendMessage,
      reply,
      body: z.strictObject({ input, files: task.shape.files, requester: task.shape.requester }),
      idempotent: true,
    },
    ({ run, id, body, idempotencyKey }) => run({ id, ...body, idempotencyKey }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/signals",
      summary: "Send a signal, which a thread waits for now or later",
      operation: sendSignal,
      reply,
      body: signalBody,
      idempotent: true,
    },
    ({ run, id, body, idempotencyKey }) => run({ id, ...body, idempotencyKey }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/pause",
      summary: "Pause a thread",
      operation: pauseThread,
      reply,
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/resume",
      summary: "Resume a paused or failed thread",
      operation: resumeThread,
      reply,
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/cancel",
      summary: "Cancel a thread",
      operation: cancelThread,
      reply,
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/threads/{id}",
      summary: "Delete a thread that has ended",
      operation: deleteThread,
      reply: deleted,
    },
    remove,
  );
}

export function startedReply({ thread, created }: Started, existed: () => void): ThreadView {
  if (!created) existed();
  return thread;
}
