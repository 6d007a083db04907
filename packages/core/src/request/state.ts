import { z } from "zod";
import { fileRefs } from "../files.ts";
import { json, jsonObject } from "../values.ts";
import { type Ask, ask, recipient, route, verdict } from "./terms.ts";

export const requestStatus = z.enum(["pending", "approved", "rejected", "answered", "expired", "withdrawn"]);
export type RequestStatus = z.infer<typeof requestStatus>;

/** What a channel keeps of a message that it sent. `key` finds the request again when a reply comes. */
export const receipt = z.object({ key: z.string().optional(), data: jsonObject.optional() });
export type Receipt = z.infer<typeof receipt>;

/** The record of sending notices to one recipient. `routes[0]` is the route being tried, or the one that worked. */
const delivery = recipient.extend({
  status: z.enum(["pending", "sent", "failed"]),
  /** The reason for the notice that is being sent, or was sent last. */
  reason: z.enum(["opened", "escalated", "reminder", "edited", "settled"]),
  /** Increases whenever a new notice is needed, so that the outcome of an earlier send can be recognised as stale. */
  round: z.number(),
  /** Whether the notice of any round reached the recipient. */
  reached: z.boolean().optional(),
  note: z.string().optional(),
  receipt: receipt.optional(),
  attempts: z.number(),
  retryAt: z.number().optional(),
  error: z.string().optional(),
});
export type Delivery = z.infer<typeof delivery>;

const origin = z.object({
  id: z.string(),
  tenant: z.string().optional(),
  createdAt: z.number(),
  threadId: z.string().optional(),
  callId: z.string().optional(),
  agent: z.string().optional(),
  /** The files of its thread that it is about. */
  files: fileRefs,
  /** `runId`, `replyTo` and `outside` are for requests without a thread. `runId` groups those of one outside run. */
  runId: z.string().optional(),
  /** The routes that get a letter once the request is settled. */
  replyTo: z.array(route).optional(),
  /** Data of the outside protocol through which the request arrived. Only that protocol is shown it. */
  outside: jsonObject.optional(),
});
export type RequestOrigin = z.infer<typeof origin>;

export const requestState = z.object({
  ...origin.shape,
  ...ask.shape,
  status: requestStatus,
  settledAt: z.number().optional(),
  /** Increases with each edit of the arguments. */
  revision: z.number(),
  /** The arguments of revision 0, once they have been edited. */
  originalArgs: json.optional(),
  /** Who has agreed to this revision. */
  votes: z.array(
    z.object({ by: z.string(), at: z.number(), via: z.string(), comment: z.string().optional() }),
  ),
  verdict: verdict.optional(),
  /** How often recipients have been looked up: once for the opening, then once for each escalation. */
  stage: z.number(),
  deliveries: z.array(delivery),
  reminders: z.object({ count: z.number(), lastAt: z.number() }).optional(),
  refusals: z.number().optional(),
});
export type RequestState = z.infer<typeof requestState>;

export function openRequest(from: RequestOrigin, what: Ask): RequestState {
  return { ...from, ...what, status: "pending", revision: 0, votes: [], stage: 0, deliveries: [] };
}

export function expiryOf({ createdAt, rule }: RequestState): number | undefined {
  return rule.timeoutMs === undefined ? undefined : createdAt + rule.timeoutMs;
}

/** Returns the humans and groups that may answer at this stage, or undefined if any approver may. */
export function audienceOf({ rule, stage }: RequestState): string[] | undefined {
  const added = rule.escalate?.slice(0, Math.max(0, stage - 1)).flatMap(({ to }) => to) ?? [];
  return rule.from && [...new Set([...rule.from, ...added])];
}
