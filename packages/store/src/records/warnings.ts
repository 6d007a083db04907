import {
  awaitedRules,
  hasEnded,
  needsIdentity,
  type Profile,
  type RequestState,
  type Rule,
  shortfallOf,
  type ThreadState,
  type ThreadView,
} from "@holdpoint/core";
import { loadSnapshot, skipBroken } from "../commit/load.ts";
import type { Records } from "../commit/records.ts";
import { listWorkers } from "../fleet/presence.ts";

/** A read of one thread looks at no more than this many of its descendants. */
const maxDescendants = 200;

/** Says why a thread would wait for ever. This is worked out on each read, since it depends on people and workers. */
export class Warnings {
  private readonly records: Records;
  private readonly approvers: (rule: Rule) => Promise<Profile[]>;
  private readonly servedAgents: () => Promise<Set<string>>;

  constructor(records: Records, approvers: (rule: Rule) => Promise<Profile[]>) {
    this.records = records;
    this.approvers = approvers;
    this.servedAgents = shared(
      async () => new Set((await listWorkers(records)).flatMap(({ agents }) => agents)),
    );
  }

  /** With `isDeep`, the descendants that it waits for are read too. Otherwise only its children's names count. */
  async of(state: ThreadState, { status }: ThreadView, isDeep: boolean): Promise<string[] | undefined> {
    const warnings = [
      ...(state.stalled ? [state.stalled] : []),
      ...(await this.ofRules(state)),
      ...(await this.ofAgents([...(status === "queued" ? [state.agent] : []), ...childAgents(state)])),
      ...(isDeep ? await this.ofDescendants(state) : []),
    ];
    return warnings.length > 0 ? [...new Set(warnings)] : undefined;
  }

  private async ofRules(state: ThreadState): Promise<string[]> {
    const waits = awaitedRules(state).filter(({ rule }) => needsIdentity(rule));
    const approvers = await Promise.all(waits.map(({ rule }) => this.approvers(rule).catch(skipBroken)));
    return waits.flatMap(({ id, rule }, index) => {
      const people = approvers[index];
      const shortfall = people && shortfallOf(rule, people, state.requester);
      return shortfall ? `Request ${id}: ${shortfall}` : [];
    });
  }

  private async ofAgents(names: string[]): Promise<string[]> {
    const served = names.length > 0 ? await this.servedAgents() : undefined;
    return names
      .filter((name) => !served?.has(name))
      .map((name) => `No live worker has the agent "${name}". Start one that does, or cancel its threads.`);
  }

  private async ofDescendants(root: ThreadState): Promise<string[]> {
    const warnings: string[] = [];
    let level = [root];
    for (let room = maxDescendants; level.length > 0; room -= level.length) {
      const ids = level.flatMap(({ calls }) => calls.flatMap(({ childId }) => childId ?? [])).slice(0, room);
      const read = await Promise.all(ids.map((id) => loadSnapshot(this.records, id).catch(skipBroken)));
      level = read.flatMap((stored) => stored?.state ?? []);
      for (const { id, stalled } of level) if (stalled) warnings.push(`Thread ${id}: ${stalled}`);
      warnings.push(...(await this.ofAgents(level.flatMap(childAgents))));
    }
    return warnings;
  }
}

/** The shortfall of a request's rule. Its thread is read, for the requester, only where that can make a difference. */
export async function shortfallOfRequest(
  records: Records,
  { threadId, rule }: Pick<RequestState, "threadId" | "rule">,
  people: readonly Profile[],
): Promise<string | undefined> {
  const shortfall = shortfallOf(rule, people);
  if (!shortfall || threadId === undefined) return shortfall;
  const thread = await loadSnapshot(records, threadId).catch(skipBroken);
  return shortfallOf(rule, people, thread?.state.requester);
}

function childAgents({ calls, phase }: ThreadState): string[] {
  return hasEnded(phase) ? [] : calls.flatMap(({ childId, tool }) => (childId ? tool : []));
}

/** Lets the threads of one page share the read that is in progress. */
function shared<Value>(read: () => Promise<Value>): () => Promise<Value> {
  let reading: Promise<Value> | undefined;
  return () => (reading ??= read().finally(() => (reading = undefined)));
}
