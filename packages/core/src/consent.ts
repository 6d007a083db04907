import { needsIdentity, type Rule, type ShownCall } from "./request/terms.ts";
import { sameJson } from "./values.ts";

/** Something that may happen only if people agree to it. */
export interface Proposal {
  threadId?: string;
  /** What people are shown: a call with its final arguments, or the text of a sign-off or a review. */
  shown: ShownCall | string;
  rule: Rule;
}

/** A proposal as it was put to people, and who agreed to it. */
export interface Consent extends Proposal {
  /** Empty if nobody answered before the timeout. */
  by: readonly string[];
  /** Whether a person has changed the arguments at any time since the call was proposed. */
  edited?: boolean;
}

/**
 * Decides whether a consent covers what is about to happen. It returns undefined if it does, and otherwise the reason
 * to ask again. Every way of going ahead passes through here: a vote, a timeout, an edit, a retry, a replayed step, a
 * fork and a deploy. A proposal counts as covered only if that can be shown.
 */
export function whyNotCovered(consent: Consent, proposal: Proposal): string | undefined {
  if (consent.threadId !== proposal.threadId) return "The earlier approval was given in another thread.";
  if (!isSameShown(consent.shown, proposal.shown)) return "This differs from what was approved before.";
  if (consent.edited && !isWithin(consent.rule.editable, proposal.rule.editable)) {
    return "It was edited under a rule that allowed more edits.";
  }
  if (consent.by.length === 0) {
    return silenceApproves(consent, proposal.rule) ? undefined : "Silence is not enough to approve this.";
  }
  return validVotes(consent, proposal.rule) >= (proposal.rule.quorum ?? 1)
    ? undefined
    : "The earlier approval does not meet the rule that applies now.";
}

function isSameShown(a: Proposal["shown"], b: Proposal["shown"]): boolean {
  if (typeof a === "string" || typeof b === "string") return a === b;
  return a.tool === b.tool && sameJson(a.args, b.args) && sameJson(a.parsed, b.parsed);
}

/** A timeout approves only the agent's own, unedited proposal, and only if everyone who may object had time to. */
function silenceApproves({ rule: given, edited }: Consent, needed: Rule): boolean {
  return (
    !edited &&
    given.onTimeout === "approve" &&
    needed.onTimeout === "approve" &&
    (given.timeoutMs ?? Infinity) >= (needed.timeoutMs ?? Infinity) &&
    isWithin(needed.from, given.from) &&
    isWithin(given.from, needed.from)
  );
}

/** A vote counts if the needed rule names the voter, or admits everyone whom the rule at the time of voting did. */
function validVotes({ rule: given, by }: Consent, needed: Rule): number {
  // If the earlier rule needed no identity, anyone could have voted through an anonymous link or a shared mailbox.
  if (needsIdentity(needed) && !needsIdentity(given)) return 0;
  const admitsAll =
    isWithin(given.from, needed.from) &&
    (given.escalate ?? []).every(({ afterMs, to }) => isWithin(to, admittedAfter(needed, afterMs)));
  return by.filter((id) => (admitsAll || needed.from?.includes(id)) && !needed.barred?.includes(id)).length;
}

function admittedAfter({ from, escalate = [] }: Rule, elapsedMs: number): string[] | undefined {
  return from && [...from, ...escalate.flatMap(({ afterMs, to }) => (afterMs <= elapsedMs ? to : []))];
}

/** In a rule, a list that is absent stands for everyone, or for every field. */
function isWithin(part: readonly string[] | undefined, whole: readonly string[] | undefined): boolean {
  return whole === undefined || (part?.every((name) => whole.includes(name)) ?? false);
}
