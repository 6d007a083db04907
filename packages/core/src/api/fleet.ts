import { z } from "zod";
import { json } from "../values.ts";
import { role } from "./shapes.ts";

const count = z.number();

/** An overview of the fleet: its workers, its agents and its recent activity. */
export const fleetView = z.object({
  workers: z.array(
    z.object({
      id: z.string(),
      host: z.string(),
      pid: z.number(),
      version: z.string(),
      agents: z.array(z.string()),
      concurrency: count,
      busy: count,
      startedAt: z.string(),
      seenAt: z.string(),
    }),
  ),
  agents: z.array(
    z.object({
      name: z.string(),
      workers: count,
      queued: count,
      running: count,
      waiting: count,
      paused: count,
      /** Those of the waiting threads that need a worker with other code. */
      stalled: count,
    }),
  ),
  pendingRequests: count,
  stepMinutes: z.number(),
  series: z.array(
    z.object({
      at: z.string(),
      started: count,
      completed: count,
      failed: count,
      inputTokens: count,
      outputTokens: count,
      costUsd: z.number(),
      answered: count,
      /** The mean time from asking to the deciding answer. */
      answerMs: z.number().nullable(),
    }),
  ),
});
export type FleetView = z.infer<typeof fleetView>;

/** How people have answered the latest requests to approve one tool. Each request counts once. */
export const approvalStats = z.object({
  tool: z.string(),
  /** Approved as the agent proposed it. */
  approved: count,
  /** Approved after an edit. */
  edited: count,
  rejected: count,
  /** Nobody answered in time, whether the rule then approved or not. */
  timedOut: count,
  pending: count,
  /** The time from asking to the deciding answer. Null if nobody has answered. */
  medianMs: z.number().nullable(),
  p90Ms: z.number().nullable(),
  /** The period had more requests, and only the latest were counted. */
  isSample: z.boolean(),
});
export type ApprovalStats = z.infer<typeof approvalStats>;

export const scheduleView = z.object({
  name: z.string(),
  tenant: z.string().optional(),
  agent: z.string(),
  cron: z.string(),
  timezone: z.string(),
  input: json,
  overlap: z.enum(["allow", "skip"]),
  nextAt: z.string().nullable(),
});
export type ScheduleView = z.infer<typeof scheduleView>;

export const keyView = z.object({
  id: z.string(),
  role,
  tenant: z.string().optional(),
  humanId: z.string().optional(),
  name: z.string().optional(),
  createdAt: z.string(),
});
export type KeyView = z.infer<typeof keyView>;

/** The caller, as identified by their API key or token. */
export const me = z.object({
  /** The name under which the caller appears in votes, events and the audit trail. */
  id: z.string(),
  keyId: z.string(),
  /** The holder of a token is a `user`. */
  role: z.enum([...role.options, "user"]),
  /** The tenant in which the caller acts. */
  tenant: z.string().optional(),
  humanId: z.string().optional(),
  name: z.string().optional(),
});
export type Me = z.infer<typeof me>;

/** A token for one of the application's users. It is sent like an API key. */
export const token = z.object({ token: z.string(), expiresAt: z.string() });
export type Token = z.infer<typeof token>;
