type Cleanup = () => unknown;

/** Runs `work`. Whether or not it throws, the cleanups that it passed to `defer` then run in reverse order. */
export async function withTeardown(
  work: (defer: (cleanup: Cleanup) => void) => Promise<void>,
): Promise<void> {
  const cleanups: Cleanup[] = [];
  try {
    await work((cleanup) => cleanups.unshift(cleanup));
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}
