const firstMs = 500;
const longestMs = 60_000;
const longestRetryAfterMs = 3_600_000;

/** How long to wait after the nth failure in a row. It is at least `retryAfterMs`, which is capped at an hour. */
export function backoffMs(failures: number, retryAfterMs?: number): number {
  const ceiling = Math.min(firstMs * 2 ** (failures - 1), longestMs);
  const jittered = (ceiling / 2) * (1 + Math.random());
  const asked = Math.min(retryAfterMs ?? 0, longestRetryAfterMs) * (1 + Math.random() / 10);
  return Math.ceil(Math.max(jittered, asked));
}
