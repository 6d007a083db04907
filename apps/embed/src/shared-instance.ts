import { closeMcpConnections } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import type { Instance } from "./instance.ts";

// A dev server evaluates a module again after each edit, and nobody stops what the old one began. So calls with the same
// settings share one instance, in which a config replaces any earlier one that has an agent of the same name.

interface Shared {
  instance: Promise<Instance>;
  /** One entry for each call that has not been stopped, oldest first. A call that wants no worker has no config. */
  users: { config: Config | undefined }[];
  /** Changes to the instance run one after another. */
  lastChange: Promise<unknown>;
}

/** It is global, because a reload may replace this module too. */
function registry(): Map<string, Shared> {
  const holder = globalThis as { [name: symbol]: Map<string, Shared> | undefined };
  const name = Symbol.for("holdpoint.embedded");
  holder[name] ??= new Map();
  return holder[name];
}

/** Joins the instance with this identity, or opens it. `leave` closes it if nobody else uses it. */
export async function useInstance(
  identity: string,
  config: Config | undefined,
  open: () => Promise<Instance>,
): Promise<{ instance: Instance; leave(): Promise<void> }> {
  const shared = registry().get(identity) ?? { instance: open(), users: [], lastChange: Promise.resolve() };
  registry().set(identity, shared);
  const user = { config };
  shared.users.push(user);

  function inTurn(change: (instance: Instance) => Promise<void>): Promise<void> {
    const done = shared.lastChange.then(async () => change(await shared.instance));
    shared.lastChange = done.catch(() => {});
    return done;
  }
  const runLatest = (instance: Instance): Promise<void> =>
    instance.runWorkers(latestOf(shared.users.flatMap((one) => one.config ?? [])));

  async function leave(): Promise<void> {
    shared.users = shared.users.filter((one) => one !== user);
    if (shared.users.length > 0) return inTurn(runLatest);
    registry().delete(identity);
    await inTurn((instance) => instance.close());
    if (registry().size === 0) await closeMcpConnections();
  }

  try {
    await inTurn(runLatest);
  } catch (error) {
    // The config that ran before goes on, so a typo stops nothing.
    await leave().catch(() => {});
    throw error;
  }
  let leaving: Promise<void> | undefined;
  return { instance: await shared.instance, leave: () => (leaving ??= leave()) };
}

function latestOf(configs: Config[]): Config[] {
  const replaces = (later: Config, earlier: Config): boolean =>
    later.agents.some(({ name }) => earlier.agents.some((agent) => agent.name === name));
  return configs.filter(
    (config, index) => !configs.slice(index + 1).some((later) => replaces(later, config)),
  );
}
