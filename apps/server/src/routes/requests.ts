import {
  answerBody,
  ballotOf,
  HoldpointError,
  humanId,
  json,
  jsonObject,
  limits,
  needsIdentity,
  requestStatus,
  requestView,
  viewOfRequest,
  webAddress,
} from "@holdpoint/core";
import { callRule, ruleOf } from "@holdpoint/sdk";
import { deleteRequest } from "@holdpoint/store";
import { z } from "zod";
import { type Api, deleted, pageOf, pageQuery } from "../api.ts";
import { nameOf } from "../auth.ts";
import { requestSeenBy, voterOfCaller } from "../voters.ts";

const requestQuery = pageQuery.extend({
  status: requestStatus.optional(),
  threadId: z.string().max(1_000).optional(),
  runId: z.string().max(200).optional(),
  order: z.enum(["oldest", "newest"]).default("oldest"),
});

// With `onTimeout`, a producer could approve its own request by waiting.
const newRequest = callRule
  .omit({ onTimeout: true })
  .extend({
    kind: z.enum(["approval", "question"]),
    message: z.string().trim().min(1).max(limits.answerLength),
    subject: z.string().max(200).optional(),
    call: z.strictObject({ tool: z.string().min(1).max(200), args: json }).optional(),
    schema: jsonObject.optional(),
    agent: z.string().max(200).optional(),
    runId: z.string().max(200).optional(),
    requester: humanId.optional(),
    callback: webAddress.optional(),
  })
  .refine(
    ({ kind, call, schema }) => (kind === "question" ? !call : !schema),
    "A call goes with an approval, and a schema with a question",
  );

export function requestRoutes(api: Api): void {
  const { store, links, channels } = api.services;
  const roles = ["producer", "approver"] as const;
  const reply = requestView;

  api.route(
    {
      method: "get",
      path: "/v1/requests",
      summary: "List requests",
      roles,
      query: requestQuery,
      reply: pageOf(reply),
    },
    async ({ caller, query }) => {
      const voter = caller.role === "approver" ? await voterOfCaller(store, caller) : undefined;
      const { data, next } = await store.lists.requests({ ...query, voter });
      return { data: data.map(viewOfRequest), next };
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests",
      summary: "Ask a person, without a thread",
      roles: ["producer"],
      body: newRequest,
      reply,
      status: 201,
      idempotent: true,
    },
    async ({ c, caller, body, idempotencyKey }) => {
      const { kind, subject, message, call, schema, agent, runId, callback } = body;
      const replyTo = callback
        ? [{ channel: "webhook", address: channels.readAddress("webhook", callback) }]
        : undefined;
      const ask = {
        kind,
        subject,
        message,
        call,
        schema,
        rule: ruleOf(body, [...new Set([caller.humanId ?? [], body.requester ?? []].flat())]),
      };
      const { state, created } = await store.requests.open(
        { agent, runId, replyTo },
        ask,
        idempotencyKey && `api ${idempotencyKey}`,
      );
      return c.json(viewOfRequest(state) as object, created ? 201 : 200);
    },
  );

  api.route(
    { method: "get", path: "/v1/requests/{id}", summary: "Read a request", roles, reply },
    async ({ caller, id }) => viewOfRequest(await requestSeenBy(store, caller, id)),
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/answer",
      summary: "Answer a request",
      roles: ["approver"],
      body: answerBody,
      reply,
      onForbidden: (caller, id) =>
        store.requests.refuse(id, nameOf(caller), "api", "A producer's key can never answer."),
    },
    async ({ c, caller, id, body }) => {
      const via = /^Bearer\s/i.test(c.req.header("authorization") ?? "") ? "api" : "console";
      const ballot = { voter: await voterOfCaller(store, caller), via, ...ballotOf(body) };
      return viewOfRequest(await store.requests.answer(id, ballot));
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/withdraw",
      summary: "Withdraw a request that has no thread",
      roles: ["producer"],
      reply,
    },
    async ({ id }) => {
      const request = await store.requests.signal(id, ({ threadId }) => {
        if (threadId === undefined) return { type: "request_withdrawn", at: Date.now() };
        throw new HoldpointError(
          "conflict",
          `This request belongs to thread ${threadId}. Cancel that instead.`,
        );
      });
      return viewOfRequest(request);
    },
  );

  api.route(
    {
      method: "delete",
      path: "/v1/requests/{id}",
      summary: "Delete a settled request that has no thread",
      roles: [],
      reply: deleted,
    },
    async ({ id }) => {
      await deleteRequest(store, id);
      return { id, deleted: true as const };
    },
  );

  api.route(
    {
      method: "post",
      path: "/v1/requests/{id}/link",
      summary: "Make an answer link",
      roles: [],
      body: z.strictObject({ humanId: humanId.optional() }),
      reply: z.object({ url: z.string() }),
    },
    async ({ id, body: { humanId } }) => {
      const { rule } = await store.requests.get(id);
      if (humanId === undefined && needsIdentity(rule)) {
        throw new HoldpointError("invalid", "It matters who answers this request, so give a humanId.");
      }
      return { url: links.url(api.services.publicUrl, { requestId: id, humanId }) };
    },
  );
}
