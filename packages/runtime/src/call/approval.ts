import {
  type Ask,
  type Call,
  type CallRule,
  contributorsOf,
  cut,
  limits,
  type Rule,
  ruleOf,
  type ShownCall,
  whyNotCovered,
} from "@holdpoint/core";
import type { Approval, Tool } from "@holdpoint/sdk";
import { withAudience } from "../audience.ts";
import type { EffectContext } from "../effect-context.ts";
import { contextOf } from "../thread-context.ts";

/** A call that has passed its schema and its policy. */
export interface Candidate {
  call: Call;
  shown: ShownCall;
  /** The parsed arguments, for the author's functions. */
  value: unknown;
  approval: Tool["approval"];
  /** What the policy said, if it said "ask". */
  policy?: CallRule & { reason?: string };
}

/** What people have to be asked before a call may run. Undefined if it needs no consent, or has it. */
export async function approvalNeededFor(ctx: EffectContext, candidate: Candidate): Promise<Ask | undefined> {
  const { call, shown } = candidate;
  // A call that people have approved is held to what they saw, even if it would no longer need them.
  const needed = (await ruleFor(ctx, candidate)) ?? call.approval?.rule;
  if (!needed) return undefined;
  const whyAgain =
    call.approval &&
    whyNotCovered({ ...call.approval, shown: call, edited: call.edited }, { shown, rule: needed });
  if (call.approval && whyAgain === undefined) return undefined;

  const rule: Rule = {
    ...needed,
    // Silence cannot stand for consent to a person's edit, in whichever request that was made.
    onTimeout: call.edited ? undefined : needed.onTimeout,
    // Every attempt has the same idempotency key, and so should have the same arguments.
    editable: call.attempts > 0 ? [] : needed.editable,
  };
  return { kind: "approval", ...(await messagesFor(ctx, candidate, whyAgain)), call: shown, rule };
}

async function ruleFor(
  { state }: EffectContext,
  { approval, policy, value }: Candidate,
): Promise<Rule | undefined> {
  const context = contextOf(state);
  const given: Approval<unknown> = typeof approval === "object" ? approval : {};
  const isGated = Boolean(approval) && (await given.when?.(value, context)) !== false;
  if (!isGated && !policy) return undefined;
  const own = await withAudience(policy?.from ? { ...given, from: undefined } : given, value, context);
  return ruleOf(combined(own, policy ?? {}, isGated), contributorsOf(state, state.contributorsSeen ?? 0));
}

/** A policy may choose who is asked and for how long. Where the tool's own approval applies, it cannot ask for less. */
function combined(
  own: CallRule,
  { reason: _, ...policy }: NonNullable<Candidate["policy"]>,
  isGated: boolean,
): CallRule {
  const given = Object.entries(policy).filter(([, value]) => value !== undefined);
  if (given.length === 0) return own;
  // The policy has made a rule of its own, so the tool's leave for silence does not carry over to it.
  const merged: CallRule = {
    ...own,
    ...Object.fromEntries(given),
    onTimeout: policy.onTimeout,
    editable: editableByBoth(own.editable, policy.editable),
  };
  if (!isGated) return merged;
  return {
    ...merged,
    quorum: (policy.quorum ?? 0) > (own.quorum ?? 0) ? policy.quorum : own.quorum,
    excludeRequester: own.excludeRequester || policy.excludeRequester,
    onTimeout: own.onTimeout === "approve" ? policy.onTimeout : undefined,
  };
}

function editableByBoth(
  a: CallRule["editable"] = true,
  b: CallRule["editable"] = true,
): CallRule["editable"] {
  if (a === true || b === true) return a === true ? b : a;
  return a && b && a.filter((field) => b.includes(field));
}

async function messagesFor(
  { state, said }: EffectContext,
  { call, shown, value, approval, policy }: Candidate,
  whyAgain: string | undefined,
): Promise<Pick<Ask, "message" | "messageIfEdited">> {
  const own = typeof approval === "object" ? approval.message : undefined;
  const plain = `${state.agent} wants to run ${call.tool}.`;
  const lead: unknown = typeof own === "function" ? await own(value, contextOf(state)) : (own ?? plain);
  if (typeof lead !== "string" || !lead.trim()) throw new Error("`approval.message` must return text.");

  const notes = [
    call.edited && "A person has edited the arguments.",
    call.attempts > 0 && "An earlier attempt was cut off, and may have taken effect.",
    whyAgain,
  ];
  const rest = [notes.filter(Boolean).join(" "), policy?.reason, said];
  const paragraphs = (first: string): string =>
    cut([first, ...rest].filter(Boolean).join("\n\n"), limits.errorLength);
  const received = shown.parsed === undefined ? "" : `\n\n${whatItReceives(shown)}`;
  const describesArguments = typeof own === "function" || received !== "";
  return {
    message: paragraphs(lead) + received,
    messageIfEdited: describesArguments ? paragraphs(typeof own === "string" ? own : plain) : undefined,
  };
}

/** This goes into a request's message, so that every channel shows it, a user's own included. */
export function whatItReceives({ tool, parsed }: ShownCall): string {
  return `From these arguments, ${tool} receives ${JSON.stringify(parsed)}`;
}
