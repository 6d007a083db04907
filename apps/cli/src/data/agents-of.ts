import { type LoadedAgent, loadAgents } from "@holdpoint/runtime";
import type { Store } from "@holdpoint/store";
import { Lifecycle, RedisHosts } from "@holdpoint/worker";
import { pino } from "pino";
import { loadConfig } from "../process/load-config.ts";

/** Loads a config's agents as a worker would. They can be inspected but not run, because their host is closed. */
export async function agentsOf(store: Store, file: string): Promise<LoadedAgent[]> {
  const config = await loadConfig(file);
  const hosts = new RedisHosts(store, new Lifecycle(10_000, pino({ level: "silent" })));
  try {
    return loadAgents(config, hosts.forTenant(undefined));
  } finally {
    hosts.close();
  }
}
