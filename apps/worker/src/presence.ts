import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import {
  announceWorker,
  clock,
  DeadWorkers,
  listWorkers,
  type Store,
  type WorkerPresence,
  withdrawWorker,
} from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";

interface Self extends Pick<WorkerPresence, "id" | "version" | "agents" | "schedules" | "concurrency"> {
  busy(): number;
  /** Called when another worker has been found dead, and its leases have been ended. */
  onDeath(): void;
}

/** Keeps this worker in the list of live ones and watches the others, until the function that it returns is called. */
export async function startPresence(
  store: Store,
  lifecycle: Lifecycle,
  { busy, onDeath, ...facts }: Self,
): Promise<() => void> {
  const { leaseMs, logger } = lifecycle;
  const self = { ...facts, host: hostname(), pid: process.pid, leaseMs, startedAt: clock.now() };
  const announce = async (): Promise<void> => {
    if (!lifecycle.isDraining)
      await announceWorker(store, { ...self, busy: busy(), seenAt: clock.now() }, leaseMs);
  };
  await lifecycle.retryUntilRedisIsBack(announce);
  // Listing also removes the ids of dead workers, which would otherwise pile up if nothing else listed them.
  await listWorkers(store);
  const timer = setInterval(() => announce().catch((error) => lifecycle.report(error)), leaseMs / 4);

  const others = new DeadWorkers(store, self.id);
  async function look(): Promise<void> {
    const { isSeen, dead } = await others.look();
    if (!isSeen) await announce();
    for (const { worker, records } of dead)
      logger.warn(
        { host: worker.host, workerPid: worker.pid, records },
        "A worker has died. Its work is taken over",
      );
    if (dead.length > 0) onDeath();
  }
  async function watch(): Promise<void> {
    while (!lifecycle.isDraining) {
      // A look that fails costs only time, since a dead worker's leases run out anyway.
      await look().catch(() => {});
      await sleep(others.pauseMs, undefined, { ref: false });
    }
  }
  void watch();

  return () => {
    clearInterval(timer);
    withdrawWorker(store, self.id).catch((error) => lifecycle.report(error));
  };
}
