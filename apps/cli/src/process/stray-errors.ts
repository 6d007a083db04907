import { messageOf } from "@holdpoint/core";
import { followTools } from "@holdpoint/runtime";
import type { Logger } from "pino";

/**
 * Keeps an error that users' code lets escape from interrupting every other thread's calls. A rejection that nobody
 * handles is only logged. After an uncaught exception the process cannot be trusted, so the returned promise resolves,
 * and the worker is to drain and exit.
 */
export function catchStrayErrors(logger: Logger): Promise<void> {
  const runningTool = followTools();
  function log(what: string, error: unknown, next = ""): void {
    const source = runningTool();
    const from = source ? ` from the tool ${source.tool}` : "";
    const stack = error instanceof Error ? error.stack : undefined;
    logger.error({ ...source, stack }, `${what}${from}: ${messageOf(error)}${next}`);
  }
  process.on("unhandledRejection", (error) => log("Unhandled rejection", error));
  return new Promise((resolve) => {
    process.on("uncaughtException", (error) => {
      log("Uncaught exception", error, ". The worker lets its calls finish, and then exits.");
      process.exitCode = 1;
      resolve();
    });
  });
}
