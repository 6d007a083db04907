/** What the command awaits before it exits, whether it has succeeded or failed. */
export const beforeExit = new Set<() => Promise<void>>();
