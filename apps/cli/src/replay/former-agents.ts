import { isJsonObject, type Manifest } from "@holdpoint/core";

// Several configs may share one Redis, and nothing that is stored says which config an agent came from. So that is
// worked out from the agents that call it, and from the agents that live workers run beside it.

export interface FleetAgents {
  /** The manifests that workers last published. */
  manifests: ReadonlyMap<string, Manifest | undefined>;
  /** The names of the agents of each live worker. */
  workers: readonly string[][];
}

export interface Origins {
  /** The agents that an earlier version of the config had, and that this version lacks. */
  former: Set<string>;
  /** The agents that live workers of other configs will go on running. */
  servedElsewhere: Set<string>;
}

export function originsOf(config: readonly Manifest[], { manifests, workers }: FleetAgents): Origins {
  const own = new Set(config.map(({ name }) => name));
  const published = (names: Iterable<string>): Manifest[] =>
    [...names].flatMap((name) => manifests.get(name) ?? []);
  const ownRoots = rootsOf(config);
  // Sharing a sub-agent does not make two configs the same.
  const likeness = (agents: string[]): number =>
    rootsOf(published(agents)).some((name) => ownRoots.includes(name))
      ? agents.filter((name) => own.has(name)).length
      : 0;
  const best = Math.max(1, ...workers.map(likeness));
  const replaced = workers.filter((agents) => likeness(agents) === best);
  const servedElsewhere = new Set(workers.filter((agents) => !replaced.includes(agents)).flat());

  const known = new Set([...own, ...replaced.flat()]);
  // The loop also visits the names that it adds, and so finds the sub-agents of sub-agents.
  for (const name of known) for (const child of published([name]).flatMap(subAgentsOf)) known.add(child);
  const former = new Set([...known].filter((name) => !own.has(name) && !servedElsewhere.has(name)));
  return { former, servedElsewhere };
}

/** The agents that none of the others calls. */
function rootsOf(agents: readonly Manifest[]): string[] {
  const called = new Set(agents.flatMap(subAgentsOf));
  return agents.map(({ name }) => name).filter((name) => !called.has(name));
}

/** A manifest lists a sub-agent as a tool whose only parameter is `input`. */
function subAgentsOf({ tools }: Manifest): string[] {
  return tools
    .filter(
      ({ parameters: { properties } }) =>
        isJsonObject(properties) && Object.keys(properties).join() === "input",
    )
    .map(({ name }) => name);
}
