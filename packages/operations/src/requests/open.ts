import {
  type Ask,
  callRule,
  HoldpointError,
  humanId,
  json,
  jsonObject,
  limits,
  openRequest,
  type RequestOrigin,
  type RequestState,
  type RequestView,
  ruleOf,
  sameJson,
  viewOfRequest,
  webAddress,
} from "@holdpoint/core";
import {
  checkSchema,
  clock,
  deleteSettledRequest,
  type IdOrigin,
  requestIdFor,
  type Store,
} from "@holdpoint/store";
import { z } from "zod";
import { type ById, defineOperation, type Idempotent, originOf, type Services } from "../operation.ts";

// Operations on requests that have no thread. A caller opens such a request, and can withdraw it.

/** `onTimeout` is left out, because a producer could use it to get its own request approved by waiting. */
export const newRequest = callRule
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

export const createRequest = defineOperation({
  roles: ["producer"],
  async run(
    { store, channels }: Services,
    caller,
    given: z.output<typeof newRequest> & Idempotent,
  ): Promise<{ request: RequestView; created: boolean }> {
    const { kind, subject, message, call, schema, agent, runId, callback, idempotencyKey } = given;
    const replyTo = callback
      ? [{ channel: "webhook", address: channels.readAddress("webhook", callback) }]
      : undefined;
    const rule = ruleOf(given, [...new Set([caller.humanId ?? [], given.requester ?? []].flat())]);
    const id = requestIdFor(store.tenant, idempotencyKey && `api ${idempotencyKey}`);
    const { state, created } = await storeRequest(
      store,
      { id, agent, runId, replyTo },
      { kind, subject, message, call, schema, rule },
      originOf(given),
    );
    return { request: viewOfRequest(state), created };
  },
});

/** Stores a new request. If an identical request already has its id, that request is returned instead. */
export async function storeRequest(
  store: Store,
  origin: Omit<RequestOrigin, "tenant" | "createdAt">,
  ask: Ask,
  idOrigin: IdOrigin = "given",
): Promise<{ state: RequestState; created: boolean }> {
  if (ask.schema) await checkSchema(ask.schema);
  const state = openRequest({ ...origin, tenant: store.tenant, createdAt: clock.now() }, ask);
  if (await store.requests.create(state, idOrigin)) return { state, created: true };

  // The old request must be identical, so that its approval can never be mistaken for an answer to something else.
  const old = await store.requests.get(state.id);
  const isSame =
    old.call?.tool === ask.call?.tool &&
    sameJson(old.originalArgs ?? old.call?.args, ask.call?.args) &&
    old.kind === ask.kind &&
    old.message === ask.message &&
    sameJson(JSON.parse(JSON.stringify(ask.rule)), old.rule) &&
    sameJson(old.outside, origin.outside);
  if (isSame) return { state: old, created: false };
  throw new HoldpointError("conflict", "This key was already used for a different request. Use a new one.");
}

export const withdrawRequest = defineOperation({
  roles: ["producer"],
  async run({ store }: Services, _caller, { id }: ById): Promise<RequestView> {
    const request = await store.requests.apply(id, ({ threadId }) => {
      if (threadId === undefined) return { type: "request_withdrawn", at: clock.now() };
      throw new HoldpointError(
        "conflict",
        `This request belongs to thread ${threadId}. Cancel that instead.`,
      );
    });
    return viewOfRequest(request);
  },
});

export const deleteRequest = defineOperation({
  roles: [],
  run: ({ store }: Services, _caller, { id }: ById) => deleteSettledRequest(store, id),
});
