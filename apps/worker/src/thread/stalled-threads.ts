import { isRefusal } from "@holdpoint/core";
import { type LoadedAgent, Runner } from "@holdpoint/runtime";
import { partsOfEntry, type Store, stalledIndex, stalledTopic, withCrossTenant } from "@holdpoint/store";
import type { ThreadServices } from "./thread-driver.ts";

const busyRetryMs = 50;

/**
 * A thread that one worker's code does not know gets no job, since that might go to the same code again. Instead each
 * worker tries each stalled thread once: when it starts, and when it hears that a stalled thread has changed.
 */
export function watchStalledThreads(
  { store: fleet, lifecycle, hosts }: ThreadServices,
  agents: LoadedAgent[],
  adopt: (store: Store, id: string, agent: LoadedAgent) => Promise<boolean>,
): () => void {
  let unknown = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  let isScanning = false;
  let isScanDue = false;

  async function knows(store: Store, id: string, agent: LoadedAgent): Promise<boolean> {
    try {
      const [{ state }, log] = await Promise.all([store.threads.get(id), store.threads.events(id)]);
      const runner = new Runner({ host: hosts.forTenant(store.tenant), agent, log, onLate: () => {} });
      const events = await runner.forecast(state, new AbortController().signal);
      return events.every(({ type }) => type !== "thread_stalled");
    } catch (error) {
      // An outage says nothing about the code, so it ends the scan, and the thread is tried again in the next.
      if (isRefusal(error) && error.code !== "unavailable") return false;
      throw error;
    }
  }

  async function scan(): Promise<void> {
    const stillUnknown = new Set<string>();
    for (const agent of agents) {
      for await (const entry of fleet.records.walk(withCrossTenant([stalledIndex(agent.manifest.name)]))) {
        if (lifecycle.isDraining) return;
        const { id, tenant } = partsOfEntry(entry);
        const store = fleet.forTenant(tenant);
        // An answer or a message may change what the code makes of the thread, so it is tried again after one.
        const tried = `${entry} ${(await store.records.read(`thread:${id}`))?.version}`;
        if (unknown.has(tried) || !(await knows(store, id, agent))) stillUnknown.add(tried);
        else if (!lifecycle.isDraining && !(await adopt(store, id, agent))) isScanDue = true;
      }
    }
    unknown = stillUnknown;
  }

  async function scanSoon(): Promise<void> {
    isScanDue = true;
    if (isScanning || lifecycle.isDraining) return;
    clearTimeout(timer);
    [isScanning, isScanDue] = [true, false];
    await scan().catch((error) => lifecycle.report(error));
    isScanning = false;
    // The slow timer is for a broadcast that was lost.
    timer = setTimeout(scanSoon, isScanDue ? busyRetryMs : 3 * lifecycle.leaseMs).unref();
  }

  const unsubscribe = fleet.pubsub.subscribe(stalledTopic, () => void scanSoon());
  return () => {
    clearTimeout(timer);
    unsubscribe();
  };
}
