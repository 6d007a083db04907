// These lists are kept apart from their schemas, so that the console can use them without loading zod.

export const threadStatuses = [
  "queued",
  "running",
  "waiting",
  "paused",
  "completed",
  "failed",
  "cancelled",
] as const;

/** Accepts either a thread's status or its phase. */
export function hasEnded(status: (typeof threadStatuses)[number] | "active"): boolean {
  return status === "completed" || status === "failed" || status === "cancelled";
}

export const auditOutcomes = [
  "ran",
  "blocked",
  "rate_limited",
  "asked",
  "approved",
  "edited",
  "rejected",
  "answered",
  "expired",
  "withdrawn",
  "refused",
] as const;
