import { answerBody, humanId, requestContext, requestStatus, requestView } from "@holdpoint/core";
import {
  answerRequest,
  createAnswerLink,
  createRequest,
  deleteRequest,
  getRequest,
  getRequestContext,
  listRequests,
  newRequest,
  withdrawRequest,
} from "@holdpoint/operations";
import { z } from "zod";
import { type Api, deleted, pageOf, pageQuery, remove } from "../api.ts";

const requestQuery = pageQuery.extend({
  status: requestStatus.optional(),
  threadId: z.string().max(1_000).optional(),
  runId: z.string().max(200).optional(),
  idPrefix: z.string().max(200).optional(),
  order: z.enum(["oldest", "newest"]).default("oldest"),
});

export function requestRoutes(api: Api): void {
  const reply = requestView;

  api.route(
    {
      method: "get",
      path: "/v1/requests",
      summary: "List requests",
      operation: listRequests,
      query: requestQuery,
      reply: pageOf(reply),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests",
      summary: "Ask a person, without a thread",
      operation: createRequest,
      body: newRequest,
      reply,
      status: 201,
      idempotent: true,
    },
    async ({ run, existed, body, idempotencyKey }) => {
      const { request, created } = await run({ ...body, idempotencyKey });
      if (!created) existed();
      return request;
    },
  );

  api.route(
    { method: "get", path: "/v1/requests/{id}", summary: "Read a request", operation: getRequest, reply },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/answer",
      summary: "Answer a request",
      operation: answerRequest,
      body: answerBody.extend({ as: humanId.optional().describe("The human for whom an admin answers") }),
      reply,
    },
    ({ run, via, id, body: { as, ...answer } }) => run({ id, via, answer, as }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/withdraw",
      summary: "Withdraw a request that has no thread",
      operation: withdrawRequest,
      reply,
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/requests/{id}",
      summary: "Delete a settled request that has no thread",
      operation: deleteRequest,
      reply: deleted,
    },
    remove,
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/link",
      summary: "Make an answer link",
      operation: createAnswerLink,
      body: z.strictObject({ humanId: humanId.optional() }),
      reply: z.object({ url: z.string() }),
    },
    async ({ run, id, body }) => ({ url: await run({ id, ...body }) }),
  );

  api.route(
    {
      method: "get",
      path: "/v1/requests/{id}/context",
      summary: "Read what led to a request, and its tool's schema",
      operation: getRequestContext,
      reply: requestContext,
    },
    ({ run, id }) => run({ id }),
  );
}
