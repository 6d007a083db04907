import type { Head } from "../replies.ts";
import { dot } from "../vectors.ts";
import { bytesPerNode, type Graph } from "./graph.ts";
import { inSlices } from "./slices.ts";

/** The heap overhead of one typed array and its entry in a map. */
const overheadBytes = 256;
/** A wider search of the graph would block the event loop for too long. */
const widestSearch = 2_048;

interface UnindexedVector {
  values: Float32Array | Int8Array;
  scale: number;
}

/**
 * Vectors by stamp. A new vector is unindexed, and a search scans all unindexed vectors. If the set has a graph, they
 * are moved into it in the background, so the set can be searched at any point of the build.
 */
export class VectorSet {
  private readonly dimensions: number;
  private readonly unindexed = new Map<number, UnindexedVector>();
  private unindexedBytes = 0;
  private graph: Graph | undefined;
  /** The stamps of the graph's live nodes. Removed nodes stay in the graph, as paths to the others. */
  private readonly nodes = new Set<number>();
  private sum = 0;
  private hasHitSearchLimit = false;
  private isBuilding = false;

  constructor(dimensions: number) {
    this.dimensions = dimensions;
  }

  /** Whether this set has the same stamps as Redis. */
  matches({ count, checksum }: Pick<Head, "count" | "checksum">): boolean {
    return count === this.unindexed.size + this.nodes.size && checksum === this.sum;
  }

  get indexed(): number {
    return this.nodes.size;
  }

  /** Whether removed nodes use so much memory, or hide so many live ones, that this set should be replaced. */
  get needsRebuild(): boolean {
    const removed = (this.graph?.size() ?? 0) - this.nodes.size;
    return this.hasHitSearchLimit || 2 * removed > this.nodes.size + this.unindexed.size;
  }

  /** An unindexed vector counts for at least its size in the graph, so that a build never raises the total. */
  get bytes(): number {
    return this.unindexedBytes + (this.graph?.size() ?? 0) * bytesPerNode(this.dimensions);
  }

  useGraph(make: (dimensions: number) => Graph | undefined): void {
    this.graph ??= make(this.dimensions);
  }

  add(stamp: number, vector: Float32Array): void {
    const unindexed = this.graph ? quantised(vector) : { values: vector, scale: 1 };
    this.unindexed.set(stamp, unindexed);
    this.unindexedBytes += this.bytesOf(unindexed);
    this.sum = (this.sum + (stamp >>> 0)) >>> 0;
  }

  remove(stamp: number): void {
    if (this.removeUnindexed(stamp) || this.nodes.delete(stamp)) this.sum = (this.sum - (stamp >>> 0)) >>> 0;
  }

  /**
   * Returns stamps that include those of the `count` nearest vectors. With a graph, that is very likely but not
   * certain.
   */
  async candidates(query: Float32Array, count: number, signal: AbortSignal): Promise<number[]> {
    // A set with a graph holds rounded vectors, so it returns extra candidates for the caller to rank by the exact
    // ones.
    const wanted = this.graph ? count + 10 : count;
    const best: { stamp: number; score: number }[] = [];
    const consider = ([stamp, { values, scale }]: [number, UnindexedVector]): void => {
      const score = dot(query, values) * scale;
      const place = best.findLastIndex((other) => other.score > score) + 1;
      if (place === wanted) return;
      best.splice(place, 0, { stamp, score });
      if (best.length > wanted) best.pop();
    };
    await inSlices(this.unindexed, consider, signal);
    // The graph is searched after the scan, so that it finds any vector that was moved into it during the scan.
    return [...new Set([...best.map(({ stamp }) => stamp), ...this.nearestNodes(query, wanted)])];
  }

  async build(signal: AbortSignal): Promise<void> {
    const { graph } = this;
    if (!graph || this.isBuilding || this.unindexed.size === 0) return;
    this.isBuilding = true;
    const move = ([stamp, { values }]: [number, UnindexedVector]): void => {
      graph.add(BigInt(stamp), new Float32Array(values), 1);
      this.removeUnindexed(stamp);
      this.nodes.add(stamp);
    };
    try {
      await inSlices(this.unindexed, move, signal);
    } finally {
      this.isBuilding = false;
    }
  }

  private nearestNodes(query: Float32Array, count: number): number[] {
    if (!this.graph || this.nodes.size === 0) return [];
    for (let width = 2 * count; ; width = Math.min(4 * width, widestSearch)) {
      const { keys } = this.graph.search(query, width, 1);
      const stamps = Array.from(keys, Number).filter((stamp) => this.nodes.has(stamp));
      if (stamps.length >= Math.min(count, this.nodes.size) || keys.length < width)
        return stamps.slice(0, count);
      if (width < widestSearch) continue;
      this.hasHitSearchLimit = true;
      return stamps;
    }
  }

  private removeUnindexed(stamp: number): boolean {
    const unindexed = this.unindexed.get(stamp);
    if (unindexed) this.unindexedBytes -= this.bytesOf(unindexed);
    return this.unindexed.delete(stamp);
  }

  private bytesOf({ values }: UnindexedVector): number {
    return Math.max(values.byteLength + overheadBytes, bytesPerNode(this.dimensions));
  }
}

/** Rounds to one byte per dimension, so that loading a large scope uses no more memory than its graph will. */
function quantised(vector: Float32Array): UnindexedVector {
  let largest = 0;
  for (let index = 0; index < vector.length; index++) {
    const size = Math.abs(vector[index] as number);
    if (size > largest) largest = size;
  }
  const factor = 127 / largest;
  const values = new Int8Array(vector.length);
  for (let index = 0; index < vector.length; index++) {
    values[index] = (((vector[index] as number) * factor + 128.5) | 0) - 128;
  }
  return { values, scale: 1 / factor };
}
