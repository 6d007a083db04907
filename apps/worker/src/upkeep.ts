import { toMs } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import { deleteEndedThreads, deleteSettledRequests, exclusively, type Store } from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";
import { reconcileSchedules, schedulesOf } from "./schedules.ts";

const longestRestMs = 10 * 60_000;

/** Periodically reconciles the config's schedules and applies its retention, until the returned function is called. */
export async function startUpkeep(
  store: Store,
  lifecycle: Lifecycle,
  config: Config,
  agents: LoadedAgent[],
): Promise<() => void> {
  const stopped = new AbortController();
  const { signal } = stopped;
  const own = await schedulesOf(config, agents);

  function repeat(work: () => Promise<unknown>): void {
    setTimeout(async () => {
      if (signal.aborted) return;
      await work().catch((error) => lifecycle.report(error));
      repeat(work);
    }, lifecycle.leaseMs / 2).unref();
  }

  function retain(what: string, keepMs: number, remove: (before: number) => Promise<number>): void {
    const pass = async (): Promise<void> => {
      const deleted = await remove(Date.now() - keepMs);
      if (deleted > 0) lifecycle.logger.info({ deleted }, `Retention deleted ${what}`);
    };
    repeat(() => exclusively(store, `${what} ${keepMs}`, Math.min(keepMs / 10, longestRestMs), pass));
  }

  repeat(() => reconcileSchedules(store, config, own));
  if (config.retention !== undefined) {
    const keepMs = toMs(config.retention);
    // Agents that are only used as tools are skipped, because their root threads belong to another config.
    for (const { name } of config.agents) {
      retain(`threads of ${name}`, keepMs, (before) => deleteEndedThreads(store, name, before, signal));
    }
    retain("requests", keepMs, (before) => deleteSettledRequests(store, before, signal));
  }
  return () => stopped.abort();
}
