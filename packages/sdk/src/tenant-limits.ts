import { z } from "zod";
import { count } from "./definition.ts";

/** What one tenant may use, across all workers and agents. */
export interface TenantLimits {
  /** How many of its threads may run at once. A thread that waits does not count. */
  concurrency?: number;
  /** Once this is used up, a thread fails instead of calling its model, and can be resumed later. */
  budget?: { tokens?: number; costUsd?: number; per: "day" | "month" };
}

export const tenantLimits = z.strictObject({
  concurrency: count.optional(),
  budget: z
    .strictObject({
      tokens: z.number().nonnegative().optional(),
      costUsd: z.number().nonnegative().optional(),
      per: z.enum(["day", "month"]),
    })
    .optional(),
});
