import { HoldpointError, visible } from "@holdpoint/core";
import { forgetScope, partsOfScope, reembed, tenantScopePrefix } from "@holdpoint/memory";
import { type Embedder, embedderOf } from "@holdpoint/models";
import { inspectAgents } from "@holdpoint/runtime";
import { chosenTenant } from "../process/connect.ts";
import { findConfig, loadConfig } from "../process/load-config.ts";
import { withStore } from "../process/with-store.ts";

export function reembedMemories(options: { config?: string; agent?: string; scope?: string }): Promise<void> {
  const file = findConfig(options.config);
  return withStore(async (store) => {
    // Each entry is keyed by a scope's full name, or by a prefix such as "user:" for scopes that agents share.
    const embedders = new Map<string, Embedder>();
    const ownStores = new Set<Reembedding>();
    for (const { definition } of inspectAgents(await loadConfig(file))) {
      const memory = definition.kind === "agent" ? definition.memory : undefined;
      if (!memory || (options.agent ?? definition.name) !== definition.name) continue;
      if (canReembed(memory.store) && options.scope === undefined) ownStores.add(memory.store);
      if (memory.store) continue;
      const scopes =
        memory.scope === "agent" ? `agent:${definition.name}` : memory.scope === "user" ? "user:" : "custom:";
      if (options.scope !== undefined && !covers(scopes, options.scope)) continue;
      const embedder = embedderOf(memory.embedder);
      if ((embedders.get(scopes) ?? embedder).name !== embedder.name) {
        throw new HoldpointError(
          "bad_config",
          `Agents with different embedders use the ${scopes} scopes: choose one with --agent.`,
        );
      }
      embedders.set(scopes, embedder);
    }
    if (embedders.size + ownStores.size === 0) {
      throw new HoldpointError(
        "bad_config",
        "No agent of this config keeps such memories in Redis: check --config, --agent and --scope.",
      );
    }
    for (const [scopes, embedder] of embedders) {
      const totals = await reembed(store, embedder, {
        scope: options.scope,
        filter: (scope) => covers(scopes, scope),
        onProgress: ({ scope, done, total }) => console.error(visible(`${scope}: ${done} of ${total}`)),
      });
      console.log(`Embedded ${totals.memories} memories in ${totals.scopes} scope(s) with ${embedder.name}.`);
    }
    for (const own of ownStores) console.log(`Embedded ${await own.reembed()} memories in another database.`);
  });
}

/** A store such as `pgvectorMemory`, which has its own embedder. */
interface Reembedding {
  reembed(): Promise<number>;
}

function canReembed(store: object | undefined): store is Reembedding {
  return store !== undefined && "reembed" in store && typeof store.reembed === "function";
}

function covers(scopes: string, scope: string): boolean {
  const { name } = partsOfScope(scope);
  return scopes.endsWith(":") ? name.startsWith(scopes) : name === scopes;
}

export function forgetMemories(name: string): Promise<void> {
  const scope = tenantScopePrefix(chosenTenant()) + name;
  return withStore(async (store) => {
    const count = await forgetScope(store, scope);
    if (count === 0) {
      throw new HoldpointError(
        "not_found",
        `The scope ${JSON.stringify(scope)} holds no memories in Redis. Scopes are named agent:NAME, user:ID or custom:TEXT.`,
      );
    }
    console.log(`Forgot ${count} memories.`);
  });
}
