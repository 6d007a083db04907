import { input, parse, sentStep, task, threadEvent, threadView } from "@holdpoint/core";
import { followEvents, forkThread, getSentStep, listEvents } from "@holdpoint/operations";
import { z } from "zod";
import { type Api, pageOf, pageQuery } from "../api.ts";
import { eventWatcher, position, positionIn } from "../streams/watchers.ts";
import { startedReply } from "./threads.ts";

/** The routes for a thread's history: its events, what its model was sent, and forking from an event. */
export function historyRoutes(api: Api): void {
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
    async ({ run, call, stream, header, wantsStream, id, query }) => {
      const after = positionIn(header("last-event-id"), query.cursor);
      if (!wantsStream) return run({ id, after, limit: query.limit });
      return stream(async () => eventWatcher(await call(followEvents, { id, after })));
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
    ({ run, id, params }) => run({ id, step: parse(position, params.step, "The step") }),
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
    async ({ run, existed, id, body, idempotencyKey }) =>
      startedReply(await run({ id, ...body, idempotencyKey }), existed),
  );
}
