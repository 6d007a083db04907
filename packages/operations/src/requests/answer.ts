import {
  type AnswerBody,
  audienceOf,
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
import { type Caller, nameOf } from "../access/caller.ts";
import { requestForUser } from "../access/user-views.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { checkAnswer } from "./check-answer.ts";
import { voterOfCaller, voterOfHuman } from "./voters.ts";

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

interface NewAnswer extends ById {
  via: string;
  answer: AnswerBody;
  /** The human for whom an admin answers. The answer is theirs, and its `via` names the admin. */
  as?: string;
}

/**
 * The answer has only that human's rights. One admin can answer for several people, and so meet a quorum, just as they
 * could make each a key. That is why the audit trail names them.
 */
async function voterStoodInFor(
  store: Store,
  caller: Caller,
  requestId: string,
  humanId: string,
): Promise<Voter> {
  if (caller.role !== "admin")
    throw new HoldpointError("forbidden", "Only an admin can answer as someone else.");
  const request = await store.requests.get(requestId);
  if (request.rule.barred?.includes(nameOf(caller)))
    throw new HoldpointError(
      "forbidden",
      "You had a part in asking for this, so you cannot answer it for others.",
    );
  if (audienceOf(request)?.includes(humanId) || (await store.humans.find(humanId)))
    return voterOfHuman(store, humanId);
  throw new HoldpointError(
    "invalid",
    `The request does not name "${humanId}", and nor does the directory. Check the id.`,
  );
}

export const answerRequest = defineOperation({
  roles: ["approver"],
  onForbidden: ({ store }: Services, caller, id) =>
    auditRefusal(store, id, nameOf(caller), "api", producersCannotAnswer),
  async run({ store }: Services, caller, { id, via, answer, as }: NewAnswer): Promise<RequestView> {
    if (as === undefined)
      return viewOfRequest(await takeAnswer(store, id, await voterOfCaller(store, caller), via, answer));
    const voter = await voterStoodInFor(store, caller, id, as).catch(async (error: unknown) => {
      if (isRefusal(error, "forbidden")) await auditRefusal(store, id, nameOf(caller), via, error.message);
      throw error;
    });
    return viewOfRequest(await takeAnswer(store, id, voter, `admin:${nameOf(caller)}`, answer));
  },
  // `takeAnswer` refuses and audits a user whom the request does not name.
  users: {
    admit: (_services, _user, input) => input,
    show: (request, { humanId }) => requestForUser(request, humanId),
  },
});
