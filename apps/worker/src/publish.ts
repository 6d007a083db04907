import type { Channels } from "@holdpoint/channels";
import { messageOf } from "@holdpoint/core";
import { inspectAgents, type LoadedAgent } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import { clock, type Store } from "@holdpoint/store";
import type { Logger } from "pino";
import { publishSchedules, schedulesOf } from "./schedules.ts";

/** Stores what servers have to know of a config, since they never load it. */
export async function publish(
  store: Store,
  channels: Channels,
  config: Config,
  agents: LoadedAgent[],
): Promise<void> {
  const humans = (config.humans ?? []).map(({ tenant, ...human }) => ({
    tenant,
    human: channels.readHuman(human),
  }));
  const schedules = await schedulesOf(config, agents);
  await Promise.all([
    ...agents.map(({ manifest, prompt }) => manifest.prompt && store.prompts.put(manifest.prompt, prompt)),
    ...agents.map(({ manifest }) => store.agents.put(manifest.name, manifest)),
    ...agents.map(async (agent) => {
      agent.deployed = {
        since: await store.firstDeployed(agent.manifest.name, agent.fingerprint),
        startedAt: clock.now(),
      };
    }),
    ...humans.map(({ tenant, human }) => store.forTenant(tenant).humans.put(human.id, human)),
  ]);
  await publishSchedules(store, config, schedules);
}

/**
 * Publishes those of a config's agents that no worker has, so that a process without a worker can start their threads
 * before the first worker is up. What a worker has published stays, since that is the code that runs.
 */
export async function publishNewAgents(store: Store, config: Config, logger: Logger): Promise<void> {
  try {
    for (const { manifest } of inspectAgents(config)) await store.agents.add(manifest.name, manifest);
  } catch (error) {
    logger.warn(`An agent cannot be started until a worker has published it: ${messageOf(error)}`);
  }
}
