import type { AnswerBody, RequestView } from "@holdpoint/core";
import { anyWord, bareDecision, hasAgreement, isPhrase } from "./phrases.ts";

/** Longer than any option's name or title. */
const optionLength = 300;

function plain(text: string): string {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^[\s*_"'“”]+|[\s*_"'“”.!]{1,20}$/g, "");
}

const retry = /^(?:please )?(?:retry|run it again)(?:,? (?:please|thanks|thank you))?$/;
const finding = /^(done|failed)(?:[.!]?$|\s*:([\s\S]*))/i;
const firstClause = /^([^:：,.!;–—\n]{1,40}?)([:：,.!;–—\n]| - )[\s:,.!–—]*([\s\S]*)/;
const unpunctuated =
  /^(?:reject|deny|(?:rejected|denied|declined)(?= (?:because|as|since|due)\b))\s+([\s\S]*)/i;
const conditional = anyWord(
  "^(?:or|if|unless|only|when|maybe|perhaps|oder|wenn|falls|nur|ou|si|sauf|o|se|als|jeśli|если)",
);
/** These words show that "reject" is the subject of a sentence or one of several choices, and not a decision. */
const aboutRejecting = anyWord("^(?:is|was|would|does|did|seems|button|link|nothing)|or|if|unless|approve");
/** Matches the rest of a phrase such as "no problem", for a text message whose code comes right after the "no". */
const idiom = /^(?:problems?|worries|objections?|issues?|concerns?|idea|rush|doubt)(?:[,.!]|$)/i;

/** Reads a person's words as an answer. Returns undefined unless their meaning is certain, whether it is yes or no. */
export function interpret({ kind, options = [] }: RequestView, words: string): AnswerBody | undefined {
  const text = words.trim();
  const optionIn = (said: string): string | undefined => {
    if (said.length > optionLength) return undefined;
    const wanted = plain(said);
    return options.find(({ name, title = name }) => plain(name) === wanted || plain(title) === wanted)?.name;
  };

  if (kind === "question") {
    const option = optionIn(text);
    return option !== undefined ? { option } : text ? { text } : undefined;
  }
  if (kind === "doubt") return findingIn(text);

  const decision = bareDecision(text);
  if (decision === "approve") return optionIn(text) === undefined ? { decision } : undefined;
  const refusal = refusalIn(text);
  const option = optionIn(text) ?? (refusal && optionIn(refusal.reason));
  if (option !== undefined) return { decision: "reject", option };
  if (decision && !/:\s*\S/.test(text)) return { decision };
  if (!refusal?.isExplicit || hasAgreement(refusal.reason)) return decision && { decision };
  return { decision: "reject", comment: refusal.reason };
}

function findingIn(text: string): AnswerBody | undefined {
  if (text.length <= optionLength && retry.test(plain(text))) return { decision: "retry" };
  const [, outcome, rest = ""] = finding.exec(text) ?? [];
  if (outcome?.toLowerCase() === "done") return { decision: "done", result: rest.trim() || undefined };
  return outcome ? { decision: "failed", comment: rest.trim() || undefined } : undefined;
}

interface Refusal {
  /** What follows the refusing words. */
  reason: string;
  /** The wording makes it certain that `reason` is the reason for a rejection. */
  isExplicit: boolean;
}

function refusalIn(text: string): Refusal | undefined {
  const [, opening = "", mark = "", reason = ""] = firstClause.exec(text) ?? [];
  const isColon = /[:：]/.test(mark);
  if (isPhrase("no", opening) || /^n$/i.test(opening)) {
    // In "No, rejected: too high", the second clause shows that this is a rejection.
    const next = isColon ? undefined : rejectionIn(reason);
    return next ?? { reason, isExplicit: isColon && !idiom.test(reason) };
  }
  return rejectionIn(text);
}

function rejectionIn(text: string): Refusal | undefined {
  const [, opening = "", mark = "", reason = ""] = firstClause.exec(text) ?? [];
  const isColon = /[:：]/.test(mark);
  if (isPhrase("rejection", opening))
    return { reason, isExplicit: isColon || !(conditional.test(reason) || reason.includes("?")) };

  const rest = unpunctuated.exec(text)?.[1];
  if (rest === undefined) return undefined;
  return {
    reason: rest,
    isExplicit: !conditional.test(rest) && !aboutRejecting.test(rest) && !rest.includes("?"),
  };
}
