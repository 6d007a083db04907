import {
  HoldpointError,
  input,
  sentFor,
  sentStep,
  task,
  threadEvent,
  threadView,
  viewOfThread,
} from "@holdpoint/core";
import { tailOf } from "@holdpoint/store";
import { z } from "zod";
import { type Api, pageOf, pageQuery } from "../api.ts";
import { nameOf } from "../auth.ts";
import { parse } from "../body.ts";
import { position, positionIn, wantsStream, watchThread } from "../event-stream.ts";
import { eventWatcher } from "../streams.ts";

const roles = ["producer"] as const;

/** What a thread has been through: its events, what its model was sent, and forks from there. */
export function historyRoutes(api: Api): void {
  const { services } = api;
  const { threads, prompts } = services.store;

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}/events",
      summary: "List or follow a thread's events",
      roles,
      query: pageQuery,
      reply: pageOf(threadEvent.and(z.object({ seq: z.number() }))),
      streams: true,
    },
    async ({ c, caller, id, query }) => {
      const { version } = await threads.head(id);
      const after = positionIn(c, query.cursor);
      if (wantsStream(c)) {
        return watchThread(c, services, caller, async () => {
          // A stream breaks off at damage in the log. Here its reader, who comes back, is told why.
          if (after < version) await tailOf(services.store, id, after, [""]);
          return eventWatcher(services.store, id, Math.min(after, version));
        });
      }
      const events = await threads.events(id, after, query.limit);
      const last = after + events.length;
      return {
        data: events.map((event, index) => ({ seq: after + index + 1, ...event })),
        next: last < version ? String(last) : null,
      };
    },
  );

  api.route(
    {
      method: "get",
      path: "/v1/threads/{id}/steps/{step}",
      summary: "Read what the model was sent for a step",
      roles,
      reply: sentStep,
    },
    async ({ c, id }) => {
      const { steps } = (await threads.get(id)).state;
      const sent = sentFor(await threads.events(id), parse(position, c.req.param("step"), "The step"));
      if (!sent)
        throw new HoldpointError("not_found", `This thread has taken ${steps} steps, counted from 1.`);
      const { step, model, prompt } = sent.decided;
      if (prompt === undefined)
        throw new HoldpointError("not_found", "A workflow's steps are decided by code, not by a model.");
      const { instructions = sent.instructions, tools, outputSchema } = await prompts.get(prompt);
      return { step, model, prompt, instructions, tools, outputSchema, messages: sent.messages };
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/threads/{id}/fork",
      summary: "Start a thread from an event of another",
      roles,
      body: z.strictObject({
        at: z.int().min(1).optional(),
        input: input.optional(),
        requester: task.shape.requester,
      }),
      reply: threadView,
      status: 201,
      idempotent: true,
    },
    async ({ c, caller, id, body, idempotencyKey }) => {
      const { state, owned, created } = await threads.fork(id, {
        ...body,
        by: nameOf(caller),
        idempotencyKey,
      });
      return c.json(viewOfThread(state, owned) as object, created ? 201 : 200);
    },
  );
}
