import { z } from "zod";
import { json, jsonObject } from "../values.ts";

export const requestKind = z.enum(["approval", "question", "doubt"]);
export type RequestKind = z.infer<typeof requestKind>;

/** A ready-made answer to a question, or a reason for a rejection. */
export const option = z.object({
  name: z.string(),
  title: z.string().optional(),
  description: z.string().optional(),
});
export type Option = z.infer<typeof option>;

/** Who may answer, how many must agree, and how long they have. */
export const rule = z.object({
  /** Ids of humans, and groups as `group:name`. If absent, any approver may answer. */
  from: z.array(z.string()).optional(),
  quorum: z.number().optional(),
  /** The humans who may not approve, whatever `from` says. */
  barred: z.array(z.string()).optional(),
  /** The arguments that an approver may change. If absent, all of them may be changed. */
  editable: z.array(z.string()).optional(),
  timeoutMs: z.number().optional(),
  /** If absent, the request expires at its timeout. */
  onTimeout: z.literal("approve").optional(),
  remindEveryMs: z.number().optional(),
  /** Each escalation adds people who may answer, `afterMs` after the request was opened. */
  escalate: z.array(z.object({ afterMs: z.number(), to: z.array(z.string()) })).optional(),
  options: z.array(option).optional(),
});
export type Rule = z.infer<typeof rule>;

/** One way to reach someone: a channel's name, and an address that the channel understands. */
export const route = z.object({
  channel: z.string(),
  address: z.string().optional(),
  /** Data that only the channel understands, such as the conversation to write in. */
  context: jsonObject.optional(),
  /**
   * Set if several people can read this address. In a `shared` place only approvers may answer, so no signed link is
   * sent there. In an `open` place, anyone may answer whom the rule does not exclude.
   */
  place: z.enum(["shared", "open"]).optional(),
});
export type Route = z.infer<typeof route>;

/** Someone who is sent a notice, over the first of their routes that works. */
export const recipient = z.object({ humanId: z.string().optional(), routes: z.array(route) });
export type Recipient = z.infer<typeof recipient>;

/** A call as people are shown it. */
export const shownCall = z.object({
  tool: z.string(),
  args: json,
  /** What the tool's schema turns the arguments into, where that differs from them. The tool receives this. */
  parsed: json.optional(),
});
export type ShownCall = z.infer<typeof shownCall>;

/** What a person is asked. */
export const ask = z.object({
  kind: requestKind,
  subject: z.string().optional(),
  message: z.string(),
  /** Replaces a message that describes the arguments, once someone has edited them. */
  messageIfEdited: z.string().optional(),
  call: shownCall.optional(),
  /** A JSON Schema that the answer to a question must fit. */
  schema: jsonObject.optional(),
  rule,
  /** If absent, the recipients are looked up in the directory. */
  recipients: z.array(recipient).optional(),
});
export type Ask = z.infer<typeof ask>;

/** What one person said. */
export const answer = z.object({
  decision: z.enum(["approve", "reject", "answer", "retry", "done", "failed"]),
  /** The edited arguments, for the decision `approve`. */
  args: json.optional(),
  comment: z.string().optional(),
  /** The reply to a question, for the decision `answer`. */
  text: z.string().optional(),
  /** The name of the option that was picked. */
  option: z.string().optional(),
  /** The call's result for the decision `done`, or the parsed reply to a question that has a schema. */
  result: json.optional(),
});
export type Answer = z.infer<typeof answer>;

/** How a request ended: the deciding answer, and everyone who gave it. */
export const verdict = answer.extend({
  decision: z.enum([...answer.shape.decision.options, "expire"]),
  by: z.array(z.string()),
});
export type Verdict = z.infer<typeof verdict>;

export const decisionsFor: Record<RequestKind, readonly Answer["decision"][]> = {
  approval: ["approve", "reject"],
  question: ["answer"],
  doubt: ["retry", "done", "failed"],
};

/** Whether a decision lets something run. Such decisions count as votes. Any other settles a request by itself. */
export function isConsent(decision: Verdict["decision"] | undefined): boolean {
  return decision === "approve" || decision === "retry";
}

/** Whether an answer counts only if it is known who gave it. */
export function needsIdentity({ from, quorum = 1, barred = [] }: Rule): boolean {
  return from !== undefined || quorum > 1 || barred.length > 0;
}
