import { z } from "zod";
import { json, jsonObject } from "../values.ts";
import { type Ask, ask, recipient, route, verdict } from "./terms.ts";

export const requestStatus = z.enum(["pending", "approved", "rejected", "answered", "expired", "withdrawn"]);
export type RequestStatus = z.infer<typeof requestStatus>;

/** What a channel keeps of a message that it sent. `key` finds the request again when a reply comes. */
export const receipt = z.object({ key: z.string().optional(), data: jsonObject.optional() });
export type Receipt = z.infer<typeof receipt>;

/** Keeping one recipient told. Of their routes, the first is being tried or is the one that worked. */
const delivery = recipient.extend({
  status: z.enum(["pending", "sent", "failed"]),
  /** What they are being told, or were told last. */
  reason: z.enum(["opened", "escalated", "reminder", "edited", "settled"]),
  /** Rises whenever there is something new to tell, so that the outcome of an earlier send is known as such. */
  round: z.number(),
  /** Whether any round got through. */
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
  createdAt: z.number(),
  threadId: z.string().optional(),
  callId: z.string().optional(),
  agent: z.string().optional(),
  /** These three are for a request without a thread. `runId` groups those of one outside run. */
  runId: z.string().optional(),
  /** Told once it is settled. */
  replyTo: z.array(route).optional(),
  /** Kept for the protocol that it came in by, and shown to nobody else. */
  outside: jsonObject.optional(),
});
export type RequestOrigin = z.infer<typeof origin>;

export const requestState = z.object({
  ...origin.shape,
  ...ask.shape,
  status: requestStatus,
  settledAt: z.number().optional(),
  /** Rises with each edit of the arguments. */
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

/** The humans and groups that may answer by now. Undefined: any approver. */
export function audienceOf({ rule, stage }: RequestState): string[] | undefined {
  const added = rule.escalate?.slice(0, Math.max(0, stage - 1)).flatMap(({ to }) => to) ?? [];
  return rule.from && [...new Set([...rule.from, ...added])];
}
