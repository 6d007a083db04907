import { HoldpointError, hasEnded, isRefusal, lineageOf, qualifiedId } from "@holdpoint/core";
import { type Finding, forecastThread, type LoadedAgent } from "@holdpoint/runtime";
import { clock, type StoreReader } from "@holdpoint/store";
import { originsOf } from "./former-agents.ts";

export interface ThreadFinding extends Finding {
  threadId: string;
  tenant?: string;
  agent: string;
}

interface Listed {
  id: string;
  tenant?: string;
  agent: string;
}

export interface ReplayReport {
  /** How many threads in flight were replayed. */
  checked: number;
  findings: ThreadFinding[];
  /** How many threads in flight were left out, for each agent that is taken to belong to another config. */
  skipped: Record<string, number>;
}

const threadsAtOnce = 32;

/** Replays the threads in flight of these agents. With `only`, it replays those of one agent and their descendants. */
export async function replayThreads(
  reader: StoreReader,
  loaded: LoadedAgent[],
  only: string | undefined,
): Promise<ReplayReport> {
  const agents = new Map(loaded.map((agent) => [agent.manifest.name, agent]));
  const manifests = await reader.manifests();
  const names = new Set([...agents.keys(), ...manifests.keys()]);
  if (only !== undefined && !names.has(only))
    throw new HoldpointError(
      "wrong_usage",
      `There is no agent "${only}". The config has: ${[...agents.keys()].join(", ")}.`,
    );
  const { former, servedElsewhere } = originsOf(
    loaded.map(({ manifest }) => manifest),
    { manifests, workers: await reader.agentsOfWorkers() },
  );
  const now = clock.now();
  for (const [name, agent] of agents)
    agent.deployed = { since: (await reader.firstDeployed(name, agent.fingerprint)) ?? now, startedAt: now };

  const inFlight = new Map<string, Listed>();
  for (const agent of names)
    for (const thread of await reader.threadsInFlight(agent))
      inFlight.set(qualifiedId(thread), { ...thread, agent });

  const skipped = new Map<string, number>();
  const chosen = [...inFlight].filter(([id, { agent: name }]) => {
    const family = lineageOf(id).map((one) => inFlight.get(one)?.agent ?? "");
    if (only !== undefined && !family.includes(only)) return false;
    // A child was started by the config of its parent. An agent that is asked for by name is taken to be this config's.
    const isOrphan = !servedElsewhere.has(name) && family.some((one) => agents.has(one) || one === only);
    if (agents.has(name) || former.has(name) || isOrphan) return true;
    skipped.set(name, (skipped.get(name) ?? 0) + 1);
    return false;
  });

  const results: (ThreadFinding[] | undefined)[] = [];
  const queue = chosen.entries();
  const work = async (): Promise<void> => {
    for (const [index, [, thread]] of queue) {
      const { id: threadId, tenant, agent } = thread;
      const findings = await replayThread(reader, thread, agents.get(agent));
      results[index] = findings?.map((finding) => ({ threadId, tenant, agent, ...finding }));
    }
  };
  await Promise.all(Array.from({ length: threadsAtOnce }, work));
  const checked = results.filter((findings) => findings !== undefined);
  return { checked: checked.length, findings: checked.flat(), skipped: Object.fromEntries(skipped) };
}

/** Returns undefined for a thread that has ended or has been deleted since it was listed. */
async function replayThread(
  reader: StoreReader,
  { id, tenant }: Listed,
  agent: LoadedAgent | undefined,
): Promise<Finding[] | undefined> {
  try {
    const { state, log } = await reader.thread(id, tenant);
    if (hasEnded(state.phase)) return undefined;
    if (agent) return await forecastThread(agent, state, log);
    const reason = `The config no longer has the agent "${state.agent}". Keep it until its threads have ended.`;
    return [{ outcome: "stop", step: state.calls.find(({ name }) => name)?.name, reason }];
  } catch (error) {
    if (isRefusal(error, "not_found")) return undefined;
    if (!isRefusal(error, "unreadable") && !isRefusal(error, "newer_format")) throw error;
    return [{ outcome: "stop", reason: error.message }];
  }
}
