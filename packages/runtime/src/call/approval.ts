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
  /** The parsed arguments, which are passed to the tool author's callbacks. */
  value: unknown;
  approval: Tool["approval"];
  /** The policy's rule and reason, if its decision was "ask". */
  policy?: CallRule & { reason?: string };
}

/** Returns what people must be asked before a call may run, or undefined if it needs no consent or already has it. */
export async function approvalNeededFor(ctx: EffectContext, candidate: Candidate): Promise<Ask | undefined> {
  const { call, shown } = candidate;
  // An approved call must still match what people saw, even if it would no longer need an approval.
  const needed = (await ruleFor(ctx, candidate)) ?? call.approval?.rule;
  if (!needed) return undefined;
  const whyAgain =
    call.approval &&
    whyNotCovered({ ...call.approval, shown: call, edited: call.edited }, { shown, rule: needed });
  if (call.approval && whyAgain === undefined) return undefined;

  // A workflow's step that is withdrawn and asked again has its first arguments back, which the editor did not want.
  const wasEdited = call.edited || ctx.history.steps.get(call.name ?? "")?.wasEdited;
  const rule: Rule = {
    ...needed,
    // A timeout never approves a call that a person has edited, even if the edit was made in an earlier request.
    onTimeout: wasEdited ? undefined : needed.onTimeout,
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

/**
 * Merges a policy's rule into the tool's. The policy may choose who is asked and for how long, but if the tool's own
 * approval applies, the policy cannot weaken it.
 */
function combined(
  own: CallRule,
  { reason: _, ...policy }: NonNullable<Candidate["policy"]>,
  isGated: boolean,
): CallRule {
  const given = Object.entries(policy).filter(([, value]) => value !== undefined);
  if (given.length === 0) return own;
  // The policy has changed the rule, so the tool's `onTimeout: "approve"` does not carry over.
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
  { state, stepText }: EffectContext,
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
  const rest = [notes.filter(Boolean).join(" "), policy?.reason, stepText];
  const paragraphs = (first: string): string =>
    cut([first, ...rest].filter(Boolean).join("\n\n"), limits.errorLength);
  const received = shown.parsed === undefined ? "" : `\n\n${whatItReceives(shown)}`;
  const describesArguments = typeof own === "function" || received !== "";
  return {
    message: paragraphs(lead) + received,
    messageIfEdited: describesArguments ? paragraphs(typeof own === "string" ? own : plain) : undefined,
  };
}

/** This text goes into the request's message, so that every channel shows it, including custom ones. */
export function whatItReceives({ tool, parsed }: ShownCall): string {
  return `From these arguments, ${tool} receives ${JSON.stringify(parsed)}`;
}
