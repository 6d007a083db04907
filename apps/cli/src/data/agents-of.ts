import { type LoadedAgent, loadAgents } from "@holdpoint/runtime";
import type { Store } from "@holdpoint/store";
import { Lifecycle, RedisHost } from "@holdpoint/worker";
import { pino } from "pino";
import { loadConfig } from "../process/load-config.ts";

/** Loads a config's agents as a worker would. They can be inspected but not run, because their host is closed. */
export async function agentsOf(store: Store, file: string): Promise<LoadedAgent[]> {
  const config = await loadConfig(file);
  const host = new RedisHost(store, new Lifecycle(10_000, pino({ level: "silent" })));
  try {
    return loadAgents(config, host);
  } finally {
    host.close();
  }
}
