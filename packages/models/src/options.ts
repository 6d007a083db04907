import { explain, HoldpointError } from "@holdpoint/core";
import { z } from "zod";

export interface ReplyLimits {
  /** The longest that one request may take. Ten minutes by default. */
  timeoutMs?: number;
  /** The longest that a stream may be silent. Five minutes by default. */
  idleTimeoutMs?: number;
  /** The largest reply, with its calls and reasoning. 4 MiB by default. */
  maxReplyBytes?: number;
}

const longestTimerMs = 2 ** 31 - 1;
const durationMs = z.int().positive().max(longestTimerMs);

export const replyLimits = {
  timeoutMs: durationMs.default(600_000),
  idleTimeoutMs: durationMs.default(300_000),
  maxReplyBytes: z
    .int()
    .positive()
    .default(4 * 2 ** 20),
};

export function parseOptions<Parsed>(schema: z.ZodType<Parsed>, options: unknown, owner: string): Parsed {
  const parsed = schema.safeParse(options);
  if (parsed.success) return parsed.data;
  throw new HoldpointError("bad_config", `The options of ${owner} are not valid: ${explain(parsed.error)}.`);
}
