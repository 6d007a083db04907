import { z } from "zod";
import { identifier } from "../api/shapes.ts";
import { type Duration, duration, toMs } from "../duration.ts";
import type { Option, Rule } from "./terms.ts";

// A rule as authors and callers write it. `ruleOf` turns it into the form that is stored.

/** Who is asked, and for how long. */
export interface AskRule {
  /** Ids of humans, and groups as `group:name`. By default any approver may answer. */
  from?: readonly string[];
  /** After this time the request expires, and nothing runs. By default it waits for ever. */
  timeout?: Duration;
  /** How often to remind those who have not answered. At most 20 reminders are sent. */
  remindEvery?: Duration;
  /** Once `after` has passed since the request was opened, those in `to` are also notified and may answer. */
  escalate?: readonly { after: Duration; to: readonly string[] }[];
}

export interface OptionsRule extends AskRule {
  /** Ready-made answers to a question, or reasons for a rejection. */
  options?: readonly (string | Option)[];
}

export interface ApprovalRule extends OptionsRule {
  /** How many different people must approve. One rejection rejects. */
  quorum?: number;
  /**
   * Bars the thread's contributors from approving: the requester, and anyone who sent a message or answered a question.
   */
  excludeRequester?: boolean;
  /** What happens if nobody has answered when `timeout` has passed. By default "reject". */
  onTimeout?: "reject" | "approve";
}

export interface CallRule<Field extends string = string> extends ApprovalRule {
  /** The arguments that an approver may change, or false for none. By default all. */
  editable?: boolean | readonly Field[];
}

export const audience = z.array(identifier).min(1).max(100);
const label = z.string().trim().min(1).max(75);

export const optionList = z
  .array(
    z.preprocess(
      (given) => (typeof given === "string" ? { name: given } : given),
      z.strictObject({ name: label, title: label.optional(), description: z.string().max(500).optional() }),
    ),
  )
  .max(20)
  .refine(hasDistinctNames, "Two options have the same name");

export const askRule = z.strictObject({
  from: audience.optional(),
  timeout: duration.optional(),
  remindEvery: duration.optional(),
  escalate: z
    .array(z.strictObject({ after: duration, to: audience }))
    .max(10)
    .optional(),
});

export const optionsRule = askRule.extend({ options: optionList.optional() });

export const approvalRule = optionsRule.extend({
  quorum: z.int().positive().max(100).optional(),
  excludeRequester: z.boolean().optional(),
  onTimeout: z.enum(["reject", "approve"]).optional(),
});

export const callRule = approvalRule.extend({
  editable: z
    .union([z.boolean(), z.array(z.string()).max(200)], "Expected true, false or a list of fields")
    .optional(),
});

/** The rule as it is stored with a request. `contributors` are those whom `excludeRequester` bars. */
export function ruleOf(given: CallRule = {}, contributors: readonly string[] = []): Rule {
  const { from, quorum, timeout, remindEvery, escalate, editable = true } = given;
  return {
    from: from && [...new Set(from)],
    quorum,
    barred: given.excludeRequester && contributors.length > 0 ? [...contributors] : undefined,
    editable: editable === true ? undefined : [...(editable || [])],
    timeoutMs: timeout === undefined ? undefined : toMs(timeout),
    onTimeout: given.onTimeout === "approve" ? "approve" : undefined,
    remindEveryMs: remindEvery === undefined ? undefined : toMs(remindEvery),
    escalate: escalate
      ?.map(({ after, to }) => ({ afterMs: toMs(after), to: [...to] }))
      .sort((a, b) => a.afterMs - b.afterMs),
    options: given.options?.length ? optionList.parse(given.options) : undefined,
  };
}

export function hasDistinctNames(items: readonly { name: string }[]): boolean {
  return new Set(items.map((item) => item.name)).size === items.length;
}
