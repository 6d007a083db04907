import {
  answerBody,
  type Ballot,
  ballotOf,
  expiryOf,
  explain,
  HoldpointError,
  type Human,
  type Manifest,
  type RequestEvent,
  type RequestState,
  refusalOf,
  type Voter,
  voterFor,
} from "@holdpoint/core";
import { checkAnswer } from "@holdpoint/operations/check-answer";
import { z } from "zod";
import type { Reply } from "../test-thread.ts";

export const reply = z.union(
  [z.enum(["approve", "reject", "timeout", "escalate"]), answerBody.extend({ by: z.string().optional() })],
  'Expected "approve", "reject", "timeout", "escalate", or an answer such as { text: "A-1001" }',
);

/** Turns a test's reply into an event of the request. Throws for any answer that the server would refuse. */
export async function eventFor(
  request: RequestState,
  given: Reply,
  humans: readonly Human[],
  manifest: Manifest | undefined,
): Promise<RequestEvent> {
  const refuse = (code: string, why: string): never => {
    const which = `${request.kind} ${JSON.stringify(request.message)}`;
    throw new HoldpointError(code, `Cannot answer ${JSON.stringify(given)} to the ${which}. ${why}`);
  };
  const { error } = reply.safeParse(given);
  if (error) refuse("invalid_answer", `${explain(error)}.`);
  const expiry = expiryOf(request);
  const at = Date.now();
  if (given === "timeout")
    return expiry === undefined ? refuse("invalid", "It has no timeout.") : { type: "request_expired", at };
  if (given === "escalate") {
    if (!request.rule.escalate?.[request.stage - 1]) refuse("invalid", "It has no escalation left.");
    return { type: "recipients_found", at, stage: request.stage, recipients: [] };
  }

  const body: Exclude<Reply, string> = typeof given === "string" ? { decision: given } : given;
  const { by, ...rest } = body;
  const ballot: Ballot = {
    // Only "timeout" makes a request expire, however slow the machine is.
    at: Math.min(at, (expiry ?? Infinity) - 1),
    voter: voterOf(by, request, humans),
    via: "test",
    // Whoever answers in a test has just been shown the request as it is now.
    ...ballotOf({ revision: request.revision, ...rest }),
  };
  const refusal = refusalOf(request, ballot);
  if (refusal) refuse(refusal.code, refusal.message);
  return { type: "answer_received", ...ballot, answer: await checkAnswer(request, ballot.answer, manifest) };
}

function voterOf(by: string | undefined, { votes, rule }: RequestState, humans: readonly Human[]): Voter {
  if (by !== undefined) return voterFor(humans.find(({ id }) => id === by) ?? { id: by, name: by });
  const taken = [...votes.map((vote) => vote.by), ...(rule.barred ?? [])];
  let number = votes.length + 1;
  while (taken.includes(`admin-${number}`)) number++;
  return { id: `admin-${number}`, admin: true };
}
