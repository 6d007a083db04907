import { type Escalation, type Kept, kept, outsideObject, type Protocol } from "@holdpoint/channels";
import {
  type AnswerBody,
  approvalRule,
  HoldpointError,
  isRefusal,
  type JsonObject,
  limits,
  parse,
  type RequestState,
  ruleOf,
  viewOfRequest,
} from "@holdpoint/core";
import { clock, requestIdFor, type Store } from "@holdpoint/store";
import { nameOf } from "../access/caller.ts";
import { type ById, defineOperation, type Operation, type Services } from "../operation.ts";
import { auditRefusal, producersCannotAnswer, takeAnswer } from "../requests/answer.ts";
import { storeRequest } from "../requests/open.ts";
import { voterOfCaller } from "../requests/voters.ts";
import { addressingOf, escalatedTo } from "./addressing.ts";
import type { Opening } from "./openings.ts";

// The requests of agents that do not run on Holdpoint, and that speak A2H or HumanLayer's protocol.

/** Identifies an outside object by its kind and its own id. */
interface Named extends ById {
  kind: Kept["kind"];
}

/** `onTimeout` is left out, because an agent could use it to get its own request approved by waiting. */
const outsideRule = approvalRule.omit({ onTimeout: true, excludeRequester: true });

function requestIdOf({ tenant }: Store, { kind, id }: Named): string {
  return requestIdFor(tenant, `outside ${kind} ${id}`);
}

export const openOutsideRequest = defineOperation({
  roles: ["producer"],
  async run(services: Services, caller, opening: Opening & { protocol: Protocol }): Promise<object> {
    const { protocol, kind, id, runId, object, ask, channel, options, rule: wanted, answersItself } = opening;
    const { store, channels } = services;
    const { recipients, from, channelId } = await addressingOf(services, channel);
    const choices = options?.map(({ name, title, description }) => ({
      name,
      title: title?.trim().slice(0, 75) || undefined,
      description: description?.slice(0, 500),
    }));
    const rule = ruleOf(parse(outsideRule, { ...wanted, options: choices }, "The rule or the options"));
    if (from.length > 0) rule.from = [...new Set([...from, ...(rule.from ?? [])])];

    // The round trip through JSON gives the value as it will be stored, so that a repeated request compares equal.
    const outside: JsonObject = JSON.parse(JSON.stringify({ kind, object, keyId: caller.keyId, channelId }));
    const replyTo = channels.find(protocol) && [{ channel: protocol }];
    const idTaken = `The id "${id}" has been used before. Ask again with a new one.`;
    const origin = { id: requestIdOf(store, opening), runId, replyTo, outside };
    const { state, created } = await storeRequest(store, origin, { ...ask, rule, recipients }).catch(
      (error: unknown) => {
        throw isRefusal(error, "conflict") ? new HoldpointError("conflict", idTaken) : error;
      },
    );
    // The SDK's ids are short enough to collide, and last month's approval of the same call must not count today.
    if (!created && state.status !== "pending") throw new HoldpointError("already_settled", idTaken);
    if (answersItself)
      await auditRefusal(store, state.id, nameOf(caller), protocol, "A request cannot bring its own answer.");
    return objectOf(state);
  },
});

export const getOutsideRequest = defineOperation({
  roles: ["producer"],
  run: async ({ store }: Services, _caller, named: Named) => objectOf(await find(store, named)),
});

/**
 * HumanLayer accepts the agent's own API key here, which lets an agent approve itself. Holdpoint requires an approver.
 */
export function answerOutsideRequest(kind: Kept["kind"]): Operation<ById & { answer: AnswerBody }, object> {
  const via = "humanlayer";
  return defineOperation({
    roles: ["approver"],
    onForbidden: ({ store }, caller, id) =>
      auditRefusal(store, requestIdOf(store, { kind, id }), nameOf(caller), via, producersCannotAnswer),
    async run({ store }, caller, { id, answer }) {
      const request = await find(store, { kind, id });
      return objectOf(await takeAnswer(store, request.id, await voterOfCaller(store, caller), via, answer));
    },
  });
}

export const escalateOutsideRequest = defineOperation({
  roles: ["producer"],
  async run(
    services: Services,
    caller,
    { escalation, ...named }: Named & { escalation: Escalation },
  ): Promise<object> {
    const request = await find(services.store, named);
    if (caller.role !== "admin" && caller.keyId !== kept.parse(request.outside).keyId) {
      throw new HoldpointError(
        "forbidden",
        "Only the key that opened a request, or an admin's, can escalate it.",
      );
    }
    const after = await services.store.requests.apply(
      request.id,
      async ({ status, deliveries, recipients: first = [] }) => {
        if (status !== "pending")
          throw new HoldpointError("already_settled", `This request is already ${status}.`);
        const recipients = await escalatedTo(services, escalation, [...first, ...deliveries]);
        if (recipients.length === 0)
          throw new HoldpointError(
            "invalid",
            "Nobody has had a mail about this. Give `additional_recipients`.",
          );
        if (Math.max(first.length, deliveries.length) + recipients.length > limits.recipients)
          throw new HoldpointError("invalid", `A request goes to at most ${limits.recipients} recipients.`);
        return { type: "recipients_found", at: clock.now(), recipients, note: escalation.escalation_msg };
      },
    );
    return objectOf(after);
  },
});

function find(store: Store, named: Named): Promise<RequestState> {
  return store.requests.get(requestIdOf(store, named)).catch((error: unknown) => {
    if (!isRefusal(error, "not_found")) throw error;
    throw new HoldpointError("not_found", `There is no ${named.kind.replace("_", " ")} "${named.id}".`);
  });
}

function objectOf(request: RequestState): object {
  return outsideObject(kept.parse(request.outside), viewOfRequest(request));
}
