import { HoldpointError } from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import type { Model } from "@holdpoint/models";
import { type Agent, isRunnable, type Runnable, type Tool } from "@holdpoint/sdk";

/** Replacements for models and tools. Each function returns undefined to keep the original. */
export interface Swaps {
  model?(agent: Agent): Model | undefined;
  execute?(tool: Tool): Tool["execute"] | undefined;
}

/** An agent or workflow, and every one that it uses directly or indirectly. */
export function familyOf(root: Runnable): Runnable[] {
  const family = new Set([root]);
  for (const { tools = [] } of family) for (const tool of tools) if (isRunnable(tool)) family.add(tool);
  return [...family];
}

export function toolsOf(root: Runnable): Tool[] {
  const all = familyOf(root).flatMap(({ tools = [] }) => tools.filter((tool) => tool.kind === "tool"));
  return [...new Set(all)];
}

/** Throws for an unknown name, because a typo would silently leave the real model or tool in place. */
export function checkNames(
  where: string,
  names: readonly string[],
  known: readonly { name: string }[],
): void {
  const unknown = names.find((wanted) => !known.some(({ name }) => name === wanted));
  if (unknown === undefined) return;
  const choice = known.map(({ name }) => name).join(", ") || "none";
  throw new HoldpointError("invalid", `${where} names "${unknown}", which is not one of: ${choice}.`);
}

/**
 * Copies the agent and all that it uses, with the swaps applied. Schemas, approvals and policies stay the real ones.
 */
export function swapped(root: Runnable, swaps: Swaps, store: MemoryStore): Runnable {
  const copies = new Map<Runnable, Runnable>();
  const copyOf = (original: Runnable): Runnable => {
    const known = copies.get(original);
    if (known) return known;
    const copy = isAgent(original) ? swappedAgent(original, swaps, store) : { ...original };
    copies.set(original, copy);
    copy.tools = original.tools?.map((tool) => {
      if (isRunnable(tool)) return copyOf(tool);
      const execute = tool.kind === "tool" ? swaps.execute?.(tool) : undefined;
      // The real `reconcile` would ask the real system about a call that it never got.
      return execute ? { ...tool, execute, reconcile: undefined } : tool;
    });
    return copy;
  };
  return copyOf(root);
}

function swappedAgent(agent: Agent, swaps: Swaps, store: MemoryStore): Agent {
  const memory = agent.memory && { ...agent.memory, store };
  const model = swaps.model?.(agent);
  return model ? { ...agent, memory, model, fallbackModels: [] } : { ...agent, memory };
}

function isAgent(runnable: Runnable): runnable is Agent {
  return runnable.kind === "agent";
}
