import { whyNotCovered } from "../consent.ts";
import { limits } from "../limits.ts";
import { sameJson } from "../values.ts";
import { type Ballot, refusalOf } from "./admit.ts";
import { type DeliveryEvent, notifyAgain, reduceDeliveries } from "./deliveries.ts";
import type { RequestState, RequestStatus } from "./state.ts";
import { isConsent, type Verdict } from "./terms.ts";

export type RequestEvent =
  | ({ type: "answer_received" } & Ballot)
  | { type: "answer_refused"; at: number; by: string; via: string; reason: string }
  | { type: "request_expired" | "request_withdrawn" | "reminder_due"; at: number }
  | DeliveryEvent;

/** Folds one event. For a refused, duplicate or late event, it returns the same state object. */
export function reduceRequest(request: RequestState, event: RequestEvent): RequestState {
  const pending = request.status === "pending";

  switch (event.type) {
    case "answer_received":
      return refusalOf(request, event) ? request : countAnswer(request, event);
    case "answer_refused": {
      const refusals = (request.refusals ?? 0) + 1;
      return refusals > limits.refusalsAudited ? request : { ...request, refusals };
    }
    case "request_expired":
      return pending ? expire(request, event.at) : request;
    case "request_withdrawn":
      return pending ? settle(request, "withdrawn", event.at) : request;
    case "reminder_due":
      return pending ? remind(request, event.at) : request;
    default:
      return reduceDeliveries(request, event);
  }
}

function countAnswer(request: RequestState, { at, voter, via, answer }: Ballot): RequestState {
  const { decision } = answer;
  if (!isConsent(decision)) {
    return settle(request, decision === "reject" ? "rejected" : "answered", at, {
      ...answer,
      by: [voter.id],
    });
  }
  const current = edit(request, answer.args);
  if (current.votes.some((vote) => vote.by === voter.id)) return request;
  const votes = [...current.votes, { by: voter.id, at, via, comment: answer.comment }];
  const by = votes.map((vote) => vote.by);
  if (!isAgreed(current, by)) {
    if (current === request) return { ...request, votes };
    return notifyAgain({ ...current, votes }, "edited", ({ status }) => status !== "failed");
  }
  return settle({ ...current, votes }, decision === "approve" ? "approved" : "answered", at, {
    decision,
    by,
    args: current.revision > 0 ? current.call?.args : undefined,
    comment: votes.flatMap((vote) => vote.comment || []).join("\n") || undefined,
  });
}

/** Whether the votes of these people approve the current revision. An empty list asks whether a timeout does. */
function isAgreed({ call, message, rule, revision }: RequestState, by: string[]): boolean {
  const proposal = { shown: call ?? message, rule };
  return whyNotCovered({ ...proposal, by, edited: revision > 0 }, proposal) === undefined;
}

/** An edit voids the earlier votes, and whatever was worked out from the earlier arguments. */
function edit(request: RequestState, args: Ballot["answer"]["args"]): RequestState {
  const { call, revision, originalArgs = call?.args, messageIfEdited: message = request.message } = request;
  if (args === undefined || !call || sameJson(args, call.args)) return request;
  return {
    ...request,
    message,
    call: { tool: call.tool, args },
    originalArgs,
    revision: revision + 1,
    votes: [],
  };
}

function expire(request: RequestState, at: number): RequestState {
  const approves = request.kind === "approval" && isAgreed(request, []);
  return settle(request, approves ? "approved" : "expired", at, {
    decision: approves ? "approve" : "expire",
    by: [],
  });
}

function remind(request: RequestState, at: number): RequestState {
  const reminders = { count: (request.reminders?.count ?? 0) + 1, lastAt: at };
  return notifyAgain({ ...request, reminders }, "reminder", ({ status, routes, humanId }) => {
    return status !== "pending" && routes.length > 0 && !request.votes.some(({ by }) => by === humanId);
  });
}

function settle(request: RequestState, status: RequestStatus, at: number, verdict?: Verdict): RequestState {
  const settled = { ...request, status, settledAt: at, verdict };
  return notifyAgain(
    settled,
    "settled",
    (delivery) => delivery.status === "pending" || delivery.receipt !== undefined,
  );
}
