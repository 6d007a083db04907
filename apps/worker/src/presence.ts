import { hostname } from "node:os";
import {
  announceWorker,
  listWorkers,
  randomId,
  type Store,
  type WorkerPresence,
  withdrawWorker,
} from "@holdpoint/store";
import type { Lifecycle } from "./lifecycle.ts";

type Facts = Pick<WorkerPresence, "version" | "agents" | "schedules" | "concurrency">;

/** Keeps this worker in the list of live ones, until the function that it returns is called. */
export async function startAnnouncing(
  store: Store,
  lifecycle: Lifecycle,
  facts: Facts,
  busy: () => number,
): Promise<() => void> {
  const self = { ...facts, id: randomId(10), host: hostname(), pid: process.pid, startedAt: Date.now() };
  const announce = (): Promise<void> =>
    announceWorker(store, { ...self, busy: busy(), seenAt: Date.now() }, lifecycle.leaseMs);
  await announce();
  // Listing also removes the ids of dead workers, which would otherwise pile up if nothing else listed them.
  await listWorkers(store);
  const timer = setInterval(
    () => announce().catch((error) => lifecycle.report(error)),
    lifecycle.leaseMs / 4,
  );
  return () => {
    clearInterval(timer);
    withdrawWorker(store, self.id).catch((error) => lifecycle.report(error));
  };
}
