import { AsyncLocalStorage } from "node:async_hooks";

/** Follows a call into the timers and sockets that its tool creates, so that an error which escapes can be traced to it. */
export const runningTool = new AsyncLocalStorage<{ tool: string; threadId: string }>();
