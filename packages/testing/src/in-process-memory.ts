import type { Memory, MemoryStore } from "@holdpoint/memory/contract";

/** A memory store that lives in this process. It needs no embedder, because it ranks texts by the words they share. */
export function inProcessMemory(): MemoryStore {
  const scopes = new Map<string, Map<string, Memory>>();
  return {
    async remember(scope, memories) {
      const kept = scopes.get(scope) ?? new Map<string, Memory>();
      for (const memory of memories) kept.set(memory.id, { ...memory });
      scopes.set(scope, kept);
    },
    async recall(scope, query, { limit }) {
      const wanted = wordsOf(query);
      return [...(scopes.get(scope)?.values() ?? [])]
        .map((memory) => ({ ...memory, score: likeness(wanted, wordsOf(memory.text)) }))
        .sort((a, b) => b.score - a.score)
        .slice(0, limit);
    },
    forget: async (scope, id) => scopes.get(scope)?.delete(id) ?? false,
  };
}

function wordsOf(text: string): Set<string> {
  return new Set(text.toLowerCase().match(/[\p{L}\p{N}]+/gu));
}

function likeness(a: Set<string>, b: Set<string>): number {
  return [...a].filter((word) => b.has(word)).length / (Math.sqrt(a.size * b.size) || 1);
}
