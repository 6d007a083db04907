/** Starts the worker with the application, so that threads go on after a restart although nobody has opened a page. */
export async function register(): Promise<void> {
  if (process.env.NEXT_RUNTIME === "nodejs") await (await import("@/lib/holdpoint")).getHoldpoint();
}
