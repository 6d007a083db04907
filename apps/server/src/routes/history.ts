import { input, parse, sentStep, task, threadEvent, threadView } from "@holdpoint/core";
import { forkThread, getSentStep, listEvents } from "@holdpoint/operations";
import { tailOf } from "@holdpoint/store";
import { z } from "zod";
import { type Api, pageOf, pageQuery } from "../api.ts";
import { position, positionIn, wantsStream, watchThread } from "../event-stream.ts";
import { eventWatcher } from "../streams.ts";
import { startedReply } from "./threads.ts";

/** The routes for a thread's history: its events, what its model was sent, and forking from an event. */
export function historyRoutes(api: Api): void {
  const { services } = api;

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}/events",
      summary: "List or follow a thread's events",
      operation: listEvents,
      query: pageQuery,
      reply: pageOf(threadEvent.and(z.object({ seq: z.number() }))),
      streams: true,
    },
    async ({ c, run, caller, id, query }) => {
      const after = positionIn(c, query.cursor);
      const { version, ...page } = await run({ id, after, limit: wantsStream(c) ? 0 : query.limit });
      if (!wantsStream(c)) return page;
      return watchThread(c, services, caller, async () => {
        // A damaged log ends a stream without an error. Reading the log before the stream opens gives the reader the
        // reason when it reconnects.
        if (after < version) await tailOf(services.store, id, after, [""]);
        return eventWatcher(services.store, id, Math.min(after, version));
      });
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}/steps/{step}",
      summary: "Read what the model was sent for a step",
      operation: getSentStep,
      reply: sentStep,
    },
    ({ c, run, id }) => run({ id, step: parse(position, c.req.param("step"), "The step") }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/fork",
      summary: "Start a thread from an event of another",
      operation: forkThread,
      body: z.strictObject({
        at: z.int().min(1).optional(),
        input: input.optional(),
        requester: task.shape.requester,
      }),
      reply: threadView,
      status: 201,
      idempotent: true,
    },
    async ({ c, run, id, body, idempotencyKey }) =>
      startedReply(c, await run({ id, ...body, idempotencyKey })),
  );
}
