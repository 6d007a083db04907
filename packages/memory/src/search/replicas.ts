import type { EmbeddingSpace } from "../replies.ts";
import type { Scope } from "../scope.ts";
import { Replica, type ReplicaOptions } from "./replica.ts";

/** The fixed cost of a scope's Redis keys and name, so that the budget also limits the number of tiny scopes. */
const bytesPerScope = 4_096;

/** The replicas that a worker caches, within a budget of bytes. The least recently used replica is evicted first. */
export class Replicas {
  private readonly maxBytes: number;
  private readonly options: ReplicaOptions;
  private readonly kept = new Map<string, { replica: Replica; bytes: number }>();
  private keptBytes = 0;

  constructor(maxBytes: number, options: ReplicaOptions) {
    this.maxBytes = maxBytes;
    this.options = options;
  }

  get usage(): { scopes: number; bytes: number; indexed: number } {
    let indexed = 0;
    for (const { replica } of this.kept.values()) indexed += replica.vectors.indexed;
    return { scopes: this.kept.size, bytes: this.keptBytes, indexed };
  }

  async current(scope: Scope, space: EmbeddingSpace, signal: AbortSignal): Promise<Replica> {
    if (this.kept.get(scope.base)?.replica.space.dimensions !== space.dimensions) {
      this.drop(scope.base);
      this.kept.set(scope.base, { replica: new Replica(scope, space, this.options), bytes: 0 });
    }
    const { replica } = this.kept.get(scope.base) as { replica: Replica };
    this.markUsed(scope, replica);
    await replica.catchUp(signal, () => this.markUsed(scope, replica));
    return replica;
  }

  drop(key: string): void {
    const entry = this.kept.get(key);
    if (!entry) return;
    entry.replica.stop();
    this.keptBytes -= entry.bytes;
    this.kept.delete(key);
  }

  clear(): void {
    for (const key of this.kept.keys()) this.drop(key);
  }

  /**
   * Updates the replica's size, marks it as the most recently used, and evicts others to fit the budget. A replica that
   * exceeds the budget by itself is kept as the only one.
   */
  private markUsed({ base, name }: Scope, replica: Replica): void {
    const entry = this.kept.get(base);
    if (entry?.replica !== replica) return;
    const bytes = bytesPerScope + 4 * name.length + replica.vectors.bytes;
    this.keptBytes += bytes - entry.bytes;
    this.kept.delete(base);
    this.kept.set(base, { replica, bytes });
    for (const oldest of this.kept.keys()) {
      if (this.keptBytes <= this.maxBytes || oldest === base) return;
      this.drop(oldest);
    }
  }
}
