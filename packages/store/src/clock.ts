let offsetMs = 0;

/**
 * The fleet's one clock, which is Redis's. Every time that is stored, or compared with a stored one, comes from here.
 * In a process that has opened no store, it is the machine's clock.
 */
export const clock = {
  now: (): number => Date.now() + offsetMs,

  /**
   * Asks Redis for its time, and corrects the clock as little as agrees with the reply. A slow reply therefore changes
   * nothing, and a machine whose clock is right keeps its own.
   */
  async follow(askRedis: () => Promise<number>): Promise<void> {
    const askedAt = Date.now();
    const time = await askRedis();
    offsetMs = Math.min(Math.max(offsetMs, time - Date.now()), time - askedAt);
  },
};
