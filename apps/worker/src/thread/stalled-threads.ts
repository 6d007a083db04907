import { isRefusal } from "@holdpoint/core";
import { type Host, type LoadedAgent, Runner } from "@holdpoint/runtime";
import { partsOfEntry, type Store, stalledIndex, stalledTopic } from "@holdpoint/store";
import type { Lifecycle } from "../lifecycle.ts";

const busyRetryMs = 50;

/**
 * A thread that one worker's code does not know gets no job, since that might go to the same code again. Instead each
 * worker tries each stalled thread once: when it starts, and when it hears that a stalled thread has changed.
 */
export function watchStalledThreads(
  { store, lifecycle, host }: { store: Store; lifecycle: Lifecycle; host: Host },
  agents: LoadedAgent[],
  adopt: (id: string, agent: LoadedAgent) => Promise<boolean>,
): () => void {
  let unknown = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  let isScanning = false;
  let isScanDue = false;

  async function knows(id: string, agent: LoadedAgent): Promise<boolean> {
    try {
      const [{ state }, log] = await Promise.all([store.threads.get(id), store.threads.events(id)]);
      const runner = new Runner({ host, agent, log, onLate: () => {} });
      const events = await runner.forecast(state, new AbortController().signal);
      return events.every(({ type }) => type !== "thread_stalled");
    } catch (error) {
      if (isRefusal(error)) return false;
      throw error;
    }
  }

  async function scan(): Promise<void> {
    const stillUnknown = new Set<string>();
    for (const agent of agents) {
      for await (const entry of store.records.walk([stalledIndex(agent.manifest.name)])) {
        if (lifecycle.isDraining) return;
        const { id } = partsOfEntry(entry);
        // An answer or a message may change what the code makes of the thread, so it is tried again after one.
        const tried = `${entry} ${(await store.records.read(`thread:${id}`))?.version}`;
        if (unknown.has(tried) || !(await knows(id, agent))) stillUnknown.add(tried);
        else if (!lifecycle.isDraining && !(await adopt(id, agent))) isScanDue = true;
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

  const unsubscribe = store.pubsub.subscribe(stalledTopic, () => void scanSoon());
  return () => {
    clearTimeout(timer);
    unsubscribe();
  };
}
