import { closeMcpConnections } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import type { Instance } from "./instance.ts";

// A dev server evaluates a module again after each edit, and nobody stops what the old one began. So calls with the same
// settings share one instance, in which a config replaces any earlier one that has an agent of the same name.

/** One call of `createHoldpoint`. */
interface Use {
  config: Config;
  hasWorker: boolean;
}

interface Shared {
  instance: Promise<Instance>;
  /** The calls that have been neither stopped nor replaced, oldest first. */
  uses: Use[];
  /** Changes to the instance run one after another. */
  lastChange: Promise<unknown>;
}

interface Registry {
  instances: Map<string, Shared>;
  /** An instance that is closing may still stop the private Redis, so the next one opens only after it. */
  closing: Promise<unknown>;
}

/** It is global, because a reload may replace this module too. */
function registry(): Registry {
  const holder = globalThis as { [name: symbol]: Registry | undefined };
  const name = Symbol.for("holdpoint.embedded");
  holder[name] ??= { instances: new Map(), closing: Promise.resolve() };
  return holder[name];
}

/** Joins the instance with this identity, or opens it. `leave` closes it if nobody else uses it. */
export async function useInstance(
  identity: string,
  use: Use,
  open: () => Promise<Instance>,
): Promise<{ instance: Instance; leave(): Promise<void> }> {
  const { instances, closing } = registry();
  const shared = instances.get(identity) ?? { instance: closing.then(open), uses: [], lastChange: closing };
  instances.set(identity, shared);
  shared.uses.push(use);

  function inTurn(change: (instance: Instance) => Promise<void>): Promise<void> {
    const done = shared.lastChange.then(async () => change(await shared.instance));
    shared.lastChange = done.catch(() => {});
    return done;
  }
  const runLatest = (instance: Instance): Promise<void> =>
    instance.runWorkers(latestOf(shared.uses.filter(({ hasWorker }) => hasWorker)));

  async function leave(): Promise<void> {
    if (!shared.uses.includes(use)) return;
    shared.uses = shared.uses.filter((one) => one !== use);
    if (shared.uses.length > 0) return inTurn(runLatest);
    instances.delete(identity);
    const closed = inTurn((instance) => instance.close());
    registry().closing = Promise.allSettled([registry().closing, closed]).then(() => {});
    await closed;
    if (instances.size === 0) await closeMcpConnections();
  }

  try {
    await inTurn(runLatest);
  } catch (error) {
    // The config that ran before goes on, so a typo stops nothing.
    await leave().catch(() => {});
    throw error;
  }
  // What this call has replaced must neither run again nor keep the instance open. The same config is no replacement.
  const earlier = shared.uses.slice(0, shared.uses.indexOf(use) + 1);
  const replaced = earlier.filter((one) => one.config !== use.config && replaces(use, one));
  shared.uses = shared.uses.filter((one) => !replaced.includes(one));
  let leaving: Promise<void> | undefined;
  return { instance: await shared.instance, leave: () => (leaving ??= leave()) };
}

function replaces(later: Use, earlier: Use): boolean {
  const isShared = ({ name }: { name: string }): boolean =>
    earlier.config.agents.some((agent) => agent.name === name);
  return later.hasWorker === earlier.hasWorker && later.config.agents.some(isShared);
}

function latestOf(uses: Use[]): Config[] {
  return uses
    .filter((use, index) => !uses.slice(index + 1).some((later) => replaces(later, use)))
    .map(({ config }) => config);
}
