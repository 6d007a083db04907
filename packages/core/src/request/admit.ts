import type { AnswerBody } from "../api/shapes.ts";
import { HoldpointError } from "../errors.ts";
import { isJsonObject, type Json, sameJson } from "../values.ts";
import { audienceOf, expiryOf, type RequestState } from "./state.ts";
import { type Answer, decisionsFor, isConsent } from "./terms.ts";

/** Whoever answers, as the server has verified them. */
export interface Voter {
  /** A human's id. Anyone else is named after their credential: `key:…`, `link`, or an address such as `slack:U1`. */
  id: string;
  admin?: boolean;
  /** Other names that a rule may know them by: their groups, and the address that they wrote from. */
  aliases?: string[];
  /** The voter is not an approver, and so may answer only if a rule names them. */
  stranger?: boolean;
}

export interface Ballot {
  at: number;
  voter: Voter;
  /** `api`, `web` or a channel's name. */
  via: string;
  answer: Answer;
  /** The revision that the voter saw. Without it, they are taken to have seen the request as it was opened. */
  revision?: number;
}

export interface Refusal {
  code: "already_settled" | "forbidden" | "invalid_answer" | "outdated";
  message: string;
}

export function mayAnswer(request: RequestState, { id, admin, aliases = [], stranger }: Voter): boolean {
  return admin || (audienceOf(request)?.some((name) => name === id || aliases.includes(name)) ?? !stranger);
}

/** Returns the reason to refuse an answer, or undefined if the answer can be accepted. */
export function refusalOf(
  request: RequestState,
  { at, voter, answer, revision }: Ballot,
): Refusal | undefined {
  if (!mayAnswer(request, voter)) {
    return { code: "forbidden", message: "You are not among those who may answer this request." };
  }
  // Expiry is checked against the answer's time, so that a late answer is refused even before a worker has noticed.
  const overdue = request.status === "pending" && at >= (expiryOf(request) ?? Infinity);
  if (overdue || request.status !== "pending") {
    return {
      code: "already_settled",
      message: `This request is already ${overdue ? "expired" : request.status}.`,
    };
  }
  if (!decisionsFor[request.kind].includes(answer.decision)) {
    const wanted =
      request.kind === "question" ? "text" : `a decision: ${decisionsFor[request.kind].join(", ")}`;
    return { code: "invalid_answer", message: `This ${request.kind} takes ${wanted}.` };
  }
  if (isConsent(answer.decision) && request.rule.barred?.includes(voter.id)) {
    return {
      code: "forbidden",
      message: "You had a part in asking for this, so someone else has to approve it.",
    };
  }
  const options = request.rule.options?.map(({ name }) => name) ?? [];
  if (answer.option !== undefined && (answer.decision === "approve" || !options.includes(answer.option))) {
    const message = `An option goes with a rejection or an answer, and is one of: ${options.join(", ") || "none"}.`;
    return { code: "invalid_answer", message };
  }
  if (answer.decision === "answer" && answer.option === undefined && !answer.text?.trim()) {
    return { code: "invalid_answer", message: "The answer is empty. Write some text." };
  }
  if (answer.args !== undefined && (answer.decision !== "approve" || !request.call)) {
    return { code: "invalid_answer", message: "Arguments can only be edited while approving a call." };
  }
  // An answer that includes all of the arguments needs no revision, because it states exactly what it approves.
  const seen = revision ?? (answer.args === undefined ? 0 : request.revision);
  if (isConsent(answer.decision) && seen !== request.revision) {
    const remedy = revision === undefined ? "answer with the `revision` that you see" : "answer";
    return {
      code: "outdated",
      message: `The arguments were edited since you saw them. Look again, then ${remedy}.`,
    };
  }
  const { editable } = request.rule;
  if (editable && answer.args !== undefined && !changesOnly(editable, request.call?.args, answer.args)) {
    const which = editable.length === 0 ? "These arguments cannot" : `Only ${editable.join(", ")} can`;
    return {
      code: "invalid_answer",
      message: `${which} be edited. Reject the call, and say what to change.`,
    };
  }
  return undefined;
}

function changesOnly(editable: readonly string[], before: Json | undefined, after: Json): boolean {
  const locked = (args: Json | undefined): Json | undefined =>
    isJsonObject(args)
      ? Object.fromEntries(Object.entries(args).filter(([name]) => !editable.includes(name)))
      : args;
  return sameJson(locked(before), locked(after));
}

/** Converts an API body to its part of a ballot. Text or an option without a decision answers a question. */
export function ballotOf({ revision, decision, ...rest }: AnswerBody): Pick<Ballot, "answer" | "revision"> {
  if (decision === undefined && rest.text === undefined && rest.option === undefined) {
    throw new HoldpointError("invalid_answer", "Give a `decision`, or `text` for a question.");
  }
  if (decision !== undefined && rest.text !== undefined) {
    throw new HoldpointError(
      "invalid_answer",
      "`text` answers a question. With a `decision`, use `comment`.",
    );
  }
  if (decision !== "done" && rest.result !== undefined) {
    throw new HoldpointError("invalid_answer", '`result` goes only with the decision "done".');
  }
  return { answer: { decision: decision ?? "answer", ...rest }, revision };
}
