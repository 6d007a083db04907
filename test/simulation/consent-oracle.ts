import { isDeepStrictEqual as equal } from "node:util";
import { approversOfCentre, cfoAbove, hourMs } from "./versions.ts";

// Who had to agree to what, worked out from the versions' own terms. Nothing here comes from the product.

/** The rule that a version's author meant for a payment. Undefined if it needs nobody. */
export function ruleOfPayment(version, { cents, centre }) {
  const own = { ...version.pay, from: version.byCentre ? approversOfCentre[centre] : version.pay.from };
  const isGated = cents > version.freeUpTo;
  if (!version.cfo || cents <= cfoAbove) return isGated ? own : undefined;
  return { ...own, from: ["cfo"], silence: version.cfo.silence && own.silence };
}

export const anyone = { quorum: 1 };

/** What a screen says that the tool will receive. */
export const argumentsOn = ({ call }) => call.parsed ?? call.args;

/**
 * Whether enough people who were allowed to have agreed, on one request, while `matches` held for what they saw or
 * typed. `request` is `{ screen, openedAt, answers }`, where the screen is how it looked when it was opened.
 */
export function isAgreed(request, rule, { matches, suppliers, since = -1, now, isEdited }) {
  const { screen, openedAt, openedTick, answers } = request;
  if (answers.some(({ body }) => ["reject", "done", "failed"].includes(body.decision))) return false;
  const mayVote = ({ person, at }) =>
    !(rule.excludeRequester && suppliers.has(person.id)) &&
    (person.admin ||
      !rule.from ||
      rule.from.some((name) => name === person.id || person.groups.includes(name.replace("group:", ""))) ||
      (person.id === rule.escalateTo && at >= openedAt + hourMs / 2));
  const votes = answers.filter(
    (answer) => answer.tick > since && mayVote(answer) && matches(agreedTo(answer)),
  );
  if (new Set(votes.map(({ person }) => person.id)).size >= rule.quorum) return true;
  const isSilent = screen.kind === "approval" && openedTick > since && now >= openedAt + hourMs;
  return Boolean(rule.silence) && isSilent && !isEdited && matches(screen);
}

/** Someone who types other arguments agrees to those, and to nothing that a schema makes of them. */
function agreedTo({ screen, body }) {
  return isEdit({ screen, body }) ? { ...screen, call: { args: body.args } } : screen;
}

export function isEdit({ screen, body }) {
  return body.args !== undefined && !equal(body.args, screen.call?.args);
}
