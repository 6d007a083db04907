import { HoldpointError, isRefusal } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import {
  listWorkers,
  nextFiring,
  Schedules,
  type Store,
  type StoredSchedule,
  schemaViolation,
} from "@holdpoint/store";

/** Throws for a schedule that could never start a thread. */
export async function schedulesOf(config: Config, agents: LoadedAgent[]): Promise<StoredSchedule[]> {
  const configAgents = config.agents.map(({ name }) => name);
  const schedules: StoredSchedule[] = [];
  for (const given of config.schedules ?? []) {
    const { name, tenant, input, metadata, overlap, timezone = "UTC" } = given;
    const agent = typeof given.agent === "string" ? given.agent : given.agent.name;
    const cron = given.cron.trim();
    const refuse = (why: string): never => {
      throw new HoldpointError("bad_config", `The schedule "${name}" is not valid: ${why}.`);
    };
    await nextFiring(cron, timezone, Date.now()).catch((error: unknown) => {
      throw isRefusal(error) ? refuse(error.message) : error;
    });
    if (!configAgents.includes(agent))
      refuse(`the config lists no agent "${agent}" (it has ${configAgents.join(", ")})`);
    const schema = agents.find(({ manifest }) => manifest.name === agent)?.manifest.input;
    const violation = schema && (await schemaViolation(schema, input));
    if (violation) refuse(`its input does not fit the agent's schema: ${violation}`);
    schedules.push({ name, tenant, agent, cron, timezone, input, metadata, overlap, configAgents });
  }
  return schedules;
}

/** Stores the config's schedules when a worker starts. If two versions of a config differ, the last to start wins. */
export async function publishSchedules(store: Store, config: Config, own: StoredSchedule[]): Promise<void> {
  const { table } = new Schedules(store);
  const stored = await table.all();
  for (const { name, agent } of own) {
    const other = stored.find((row) => row.name === name && row.agent !== agent);
    if (other && !config.agents.some((listed) => other.configAgents.includes(listed.name))) {
      throw new HoldpointError(
        "bad_config",
        `The schedule "${name}" belongs to another config, for the agent "${other.agent}": rename yours, or DELETE /v1/schedules/${name}.`,
      );
    }
  }
  for (const schedule of own) await table.put(schedule.name, schedule);
  await reconcileSchedules(store, config, own);
}

/** Restores this config's schedules, and removes those that it has dropped once no live worker declares them. */
export async function reconcileSchedules(store: Store, config: Config, own: StoredSchedule[]): Promise<void> {
  const schedules = new Schedules(store);
  const stored = await schedules.table.all();
  for (const schedule of own) {
    const row = stored.find(({ name }) => name === schedule.name);
    if (!row) await schedules.table.put(schedule.name, schedule);
    await schedules.arm(row ?? schedule);
  }
  const listed = config.agents.map(({ name }) => name);
  const dropped = stored
    .filter(({ name }) => !own.some((schedule) => schedule.name === name))
    // The second case is a schedule that was taken out together with its agent.
    .filter(
      ({ agent, configAgents }) =>
        listed.includes(agent) || listed.every((name) => configAgents.includes(name)),
    );
  if (dropped.length === 0) return;
  const declared = (await listWorkers(store)).flatMap((worker) => worker.schedules ?? []);
  for (const { name } of dropped) if (!declared.includes(name)) await schedules.remove(name);
}
