import { createRequire } from "node:module";
import { messageOf } from "@holdpoint/core";

/**
 * The part of usearch's index that we use, declared here so that Holdpoint builds without usearch installed. `remove`
 * is left out on purpose: the next vector reuses the removed node, and the nodes that were reached through it become
 * unreachable.
 */
export interface Graph {
  add(key: bigint, vector: Float32Array, threads: number): void;
  search(vector: Float32Array, count: number, threads: number): { keys: BigUint64Array };
  size(): number;
}

interface Usearch {
  Index: new (options: Record<string, string | number>) => Graph;
}

export type NewGraph = (dimensions: number) => Graph | undefined;

/** A node takes two bytes for each dimension, plus its links. */
export function bytesPerNode(dimensions: number): number {
  return 2 * dimensions + 256;
}

/** Loads usearch when the first graph is needed. If loading fails, it warns once and always returns undefined. */
export function graphMaker(warn: (message: string) => void): NewGraph {
  let usearch: Usearch | null | undefined;
  return (dimensions) => {
    if (usearch === undefined) usearch = load(warn);
    if (usearch === null) return undefined;
    return new usearch.Index({
      dimensions,
      metric: "cos",
      // usearch's i8 leaves a long vector only a few levels per dimension, and misses a quarter of the ten nearest.
      quantization: "bf16",
      connectivity: 16,
      expansion_add: 96,
      expansion_search: 256,
    });
  };
}

function load(warn: (message: string) => void): Usearch | null {
  try {
    // This uses require and not import(), because usearch's ES module entry overflows the stack.
    // The call is indirect so that a host's bundler does not see it, and fail on the native addon.
    return Reflect.apply(createRequire(import.meta.url), undefined, ["usearch"]);
  } catch (error) {
    const [why] = messageOf(error).split("\n");
    warn(`Large memory scopes are searched exactly, which is slow. Run \`npm install usearch\` (${why}).`);
    return null;
  }
}
