import {
  type AnswerBody,
  ballotOf,
  HoldpointError,
  isRefusal,
  type RequestState,
  type RequestView,
  refusalOf,
  type Voter,
  viewOfRequest,
} from "@holdpoint/core";
import { clock, type Store } from "@holdpoint/store";
import { nameOf } from "../access/caller.ts";
import { requestForUser } from "../access/user-views.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { checkAnswer } from "./check-answer.ts";
import { voterOfCaller } from "./voters.ts";

/**
 * Every answer, from any channel, goes through here. The first deciding answer wins, and refused answers are audited.
 */
export async function takeAnswer(
  store: Store,
  id: string,
  voter: Voter,
  via: string,
  body: AnswerBody,
): Promise<RequestState> {
  const ballot = { voter, via, ...ballotOf(body) };
  try {
    return await store.requests.apply(id, async (request) => {
      const at = clock.now();
      const refusal = refusalOf(request, { ...ballot, at });
      if (refusal) throw new HoldpointError(refusal.code, refusal.message);
      const { agent, threadId } = request;
      const isEdit = body.args !== undefined && agent !== undefined && threadId !== undefined;
      const manifest = isEdit ? await store.agents.find(agent) : undefined;
      return {
        type: "answer_received",
        ...ballot,
        at,
        answer: await checkAnswer(request, ballot.answer, manifest),
      };
    });
  } catch (error) {
    if (isRefusal(error) && error.code !== "unavailable")
      await auditRefusal(store, id, voter.id, via, error.message);
    throw error;
  }
}

/**
 * Audits an answer that was refused. It never throws, because the sender must get the refusal and not another error.
 */
export async function auditRefusal(
  store: Store,
  id: string,
  by: string,
  via: string,
  reason: string,
): Promise<void> {
  await store.requests
    .apply(id, () => ({ type: "answer_refused", at: clock.now(), by, via, reason }))
    .catch(() => {});
}

export const producersCannotAnswer = "A producer's key can never answer.";

export const answerRequest = defineOperation({
  roles: ["approver"],
  onForbidden: ({ store }: Services, caller, id) =>
    auditRefusal(store, id, nameOf(caller), "api", producersCannotAnswer),
  run: async (
    { store }: Services,
    caller,
    { id, via, answer }: ById & { via: string; answer: AnswerBody },
  ): Promise<RequestView> =>
    viewOfRequest(await takeAnswer(store, id, await voterOfCaller(store, caller), via, answer)),
  // `takeAnswer` refuses and audits a user whom the request does not name.
  users: {
    admit: (_services, _user, input) => input,
    show: (request, { humanId }) => requestForUser(request, humanId),
  },
});
