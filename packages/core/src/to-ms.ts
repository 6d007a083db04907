// This is kept apart from its schema, so that the client can use it without loading zod.

const unitMs = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 } as const;

/** Milliseconds, or text such as "90s", "15m", "4h" or "1d". */
export type Duration = number | `${number}${keyof typeof unitMs}`;

/** Returns NaN for text that is not a duration. */
export function toMs(duration: Duration | string): number {
  if (typeof duration === "number") return duration;
  const match = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d|w)$/.exec(duration.trim());
  return match ? Math.round(Number(match[1]) * unitMs[match[2] as keyof typeof unitMs]) : Number.NaN;
}
