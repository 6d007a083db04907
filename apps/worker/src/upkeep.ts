import { toMs } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import {
  clock,
  deleteEndedThreads,
  deleteSettledRequests,
  exclusively,
  moveQuietFamilies,
  noteOlderFamilies,
  type Store,
} from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";
import { reconcileSchedules, schedulesOf } from "./schedules.ts";

const longestRestMs = 10 * 60_000;

/** Runs `work` again and again, by default with half a lease in between, until `signal` is aborted. */
function repeat(
  lifecycle: Lifecycle,
  signal: AbortSignal,
  work: () => Promise<unknown>,
  restMs = lifecycle.leaseMs / 2,
): void {
  setTimeout(async () => {
    if (signal.aborted) return;
    await work().catch((error) => lifecycle.report(error));
    repeat(lifecycle, signal, work, restMs);
  }, restMs).unref();
}

/** Periodically restores the config's schedules, and removes those that it has dropped. */
export async function keepSchedules(
  store: Store,
  lifecycle: Lifecycle,
  config: Config,
  agents: LoadedAgent[],
  signal: AbortSignal,
): Promise<void> {
  const own = await schedulesOf(config, agents);
  repeat(lifecycle, signal, () => reconcileSchedules(store, config, own));
}

/** Periodically deletes what is older than the config's `retention`, and files that no thread has. */
export function keepRetention(store: Store, lifecycle: Lifecycle, config: Config, signal: AbortSignal): void {
  repeat(lifecycle, signal, () => store.files.releaseUnneeded(), longestRestMs / 10);
  if (config.retention === undefined) return;
  const keepMs = toMs(config.retention);

  function retain(what: string, remove: (before: number) => Promise<number>): void {
    const pass = async (): Promise<void> => {
      const deleted = await remove(clock.now() - keepMs);
      if (deleted > 0) lifecycle.logger.info({ deleted }, `Retention deleted ${what}`);
    };
    const restMs = Math.min(keepMs / 10, longestRestMs);
    repeat(lifecycle, signal, () => exclusively(store, `${what} ${keepMs}`, restMs, pass));
  }

  // Agents that are only used as tools are skipped, because their root threads belong to another config.
  for (const { name } of config.agents)
    retain(`threads of ${name}`, (before) => deleteEndedThreads(store, name, before, signal));
  retain("requests", (before) => deleteSettledRequests(store, before, signal));
}

const longestMoveRestMs = 1_000;

/** Moves quiet families to the archive, if there is one. The returned function waits for the batch that is under way. */
export function keepArchive(store: Store, lifecycle: Lifecycle, signal: AbortSignal): () => Promise<unknown> {
  const { archive } = store.records;
  let moving: Promise<unknown> = Promise.resolve();
  async function moveAll(): Promise<void> {
    const onProblem = (message: string): void => lifecycle.logger.error(message);
    while (!signal.aborted && (await moveQuietFamilies(store, onProblem)));
  }
  if (archive) {
    const restMs = Math.min(archive.afterMs / 2, longestMoveRestMs);
    repeat(lifecycle, signal, () => noteOlderFamilies(store, signal), restMs);
    repeat(lifecycle, signal, () => (moving = moveAll()), restMs);
  }
  return () => moving.catch(() => {});
}
