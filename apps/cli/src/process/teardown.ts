type Step = () => unknown;

/** Runs `work`, then each step that it registered with `later`, last first, however it ended. */
export async function withTeardown(work: (later: (step: Step) => void) => Promise<void>): Promise<void> {
  const steps: Step[] = [];
  try {
    await work((step) => steps.unshift(step));
  } finally {
    for (const step of steps) await step();
  }
}
