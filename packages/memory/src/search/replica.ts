import { HoldpointError, messageOf } from "@holdpoint/core";
import { type EmbeddingSpace, refuseUnsearchable } from "../replies.ts";
import type { Scope } from "../scope.ts";
import type { NewGraph } from "./graph.ts";
import { VectorSet } from "./vector-set.ts";

const maxFullLoads = 3;

export interface ReplicaOptions {
  exactUpTo: number;
  newGraph: NewGraph;
  warn(message: string): void;
}

/** A worker's copy of one scope's vectors. It holds no text, and is brought up to date before each search. */
export class Replica {
  readonly space: EmbeddingSpace;
  vectors: VectorSet;
  private readonly scope: Scope;
  private readonly options: ReplicaOptions;
  private upTo = 0;
  private fullLoads = 0;
  private building = new AbortController();
  private reading: Promise<boolean> | undefined;

  constructor(scope: Scope, space: EmbeddingSpace, options: ReplicaOptions) {
    this.scope = scope;
    this.space = space;
    this.options = options;
    this.vectors = new VectorSet(space.dimensions);
  }

  /**
   * Resolves once the replica has every change that was made before this call. Concurrent callers share the pages that
   * are read, and an abort does not discard them.
   */
  async catchUp(signal: AbortSignal, onPage: () => void): Promise<void> {
    // A page that was requested before this call may lack a change that the caller knows of, so it does not count.
    await this.reading;
    const fullLoads = this.fullLoads;
    for (let isCurrent = false; !isCurrent; onPage()) {
      signal.throwIfAborted();
      if (this.fullLoads > fullLoads + maxFullLoads) {
        throw new HoldpointError(
          "unavailable",
          "This memory scope changes faster than it can be read, or its keys were edited. Try again.",
        );
      }
      this.reading ??= this.readPage().finally(() => {
        this.reading = undefined;
      });
      isCurrent = await this.reading;
    }
    const { signal: building } = this.building;
    if (building.aborted) return;
    this.vectors.build(building).catch((error) => {
      if (!building.aborted) this.options.warn(`A memory index could not be built: ${messageOf(error)}`);
    });
  }

  /** Stops building the index. Searches in progress can still finish. */
  stop(): void {
    this.building.abort();
  }

  private async readPage(): Promise<boolean> {
    const { head, result } = await this.scope.changes(this.upTo);
    if (!head) {
      this.startOver();
      return true;
    }
    refuseUnsearchable(head, this.space.model, this.space.dimensions);
    if (head.count > this.options.exactUpTo) this.vectors.useGraph(this.options.newGraph);
    for (const stamp of result.removed) this.vectors.remove(stamp);
    for (const [stamp, vector] of result.added) this.vectors.add(stamp, vector);
    this.upTo = result.upTo;
    if (this.upTo < head.last) return false;
    if (this.vectors.matches(head) && !this.vectors.needsRebuild) return true;
    // The replica needs a rebuild, or differs from Redis. It differs if the scope was deleted and created again, if its
    // removals were trimmed, or if Redis lost writes.
    this.startOver();
    return false;
  }

  private startOver(): void {
    if (!this.building.signal.aborted) {
      this.building.abort();
      this.building = new AbortController();
    }
    this.vectors = new VectorSet(this.space.dimensions);
    this.upTo = 0;
    this.fullLoads += 1;
  }
}
