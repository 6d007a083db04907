import { AsyncLocalStorage } from "node:async_hooks";

interface RunningTool {
  tool: string;
  tenant?: string;
  threadId: string;
}

/** It is off until asked for, because on Node 20 it slows every promise in the process, a host application's too. */
let storage: AsyncLocalStorage<RunningTool> | undefined;

/**
 * From now on, follows each call into the timers and sockets that its tool creates, so that an error which escapes can be
 * traced to it. The returned function says which tool the running code belongs to.
 */
export function followTools(): () => RunningTool | undefined {
  storage ??= new AsyncLocalStorage();
  return () => storage?.getStore();
}

export function runAsTool<Args extends unknown[], Result>(
  running: RunningTool,
  code: (...args: Args) => Result,
  ...args: Args
): Result {
  return storage ? storage.run(running, code, ...args) : code(...args);
}
