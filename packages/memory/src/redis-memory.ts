import { HoldpointError } from "@holdpoint/core";
import type { Embedder } from "@holdpoint/models";
import type { Store } from "@holdpoint/store";
import { z } from "zod";
import { pageSize } from "./limits.ts";
import {
  checked,
  type Memory,
  type MemoryStore,
  memoryList,
  type RecalledMemory,
  type RecallOptions,
  search,
} from "./memory.ts";
import { refuseUnsearchable } from "./replies.ts";
import { Scope } from "./scope.ts";
import { graphMaker } from "./search/graph.ts";
import { Replicas } from "./search/replicas.ts";
import { dot, embedded, embedText } from "./vectors.ts";

const maxSearches = 3;

export interface RedisMemoryOptions {
  /** The most bytes that this process uses to cache vectors. 1 GiB by default. */
  cacheBytes?: number;
  /** A scope with at most this many memories is searched exactly, without an index. 2,000 by default. */
  exactUpTo?: number;
  /** By default `process.emitWarning`. */
  onWarning?(message: string): void;
}

/** Redis holds the memories, and each process searches a copy of their vectors. */
export class RedisMemory implements MemoryStore {
  private readonly store: Store;
  private readonly embedder: Embedder;
  private readonly replicas: Replicas;
  private readonly inFlight = new Set<AbortController>();
  private isClosed = false;

  constructor(store: Store, embedder: Embedder, options: RedisMemoryOptions = {}) {
    const { cacheBytes = 2 ** 30, exactUpTo = 2_000, onWarning: warn = process.emitWarning } = options;
    this.store = store;
    this.embedder = embedder;
    this.replicas = new Replicas(cacheBytes, { exactUpTo, newGraph: graphMaker(warn), warn });
  }

  /** The size of this process's cache, and how many of its vectors are in an index. */
  get cached(): { scopes: number; bytes: number; indexed: number } {
    return this.replicas.usage;
  }

  remember(scopeName: string, memories: readonly Memory[], given?: AbortSignal): Promise<void> {
    return this.untilClosed(given, async (signal) => {
      const scope = new Scope(this.store, scopeName);
      const valid = checked(memoryList, memories, "memories");
      for (let start = 0; start < valid.length; start += pageSize) {
        const page = valid.slice(start, start + pageSize).map((memory) => ({ memory }));
        const writes = await embedded(this.embedder, page, signal);
        signal.throwIfAborted();
        await scope.write("remember", this.embedder.name, writes);
      }
    });
  }

  recall(scopeName: string, query: string, options: RecallOptions): Promise<RecalledMemory[]> {
    return this.untilClosed(options.signal, async (signal) => {
      const scope = new Scope(this.store, scopeName);
      const { limit } = checked(search, { query, limit: options.limit }, "recall");
      const head = await scope.head();
      if (!head) this.replicas.drop(scope.base);
      if (!head || !query.trim()) return [];
      refuseUnsearchable(head, this.embedder.name);
      return this.nearest(scope, await embedText(this.embedder, query, signal), limit, signal);
    });
  }

  async forget(scopeName: string, id: string): Promise<boolean> {
    return new Scope(this.store, scopeName).forget(checked(z.string(), id, "memory id"));
  }

  /** Aborts the calls in flight and drops the cache. The `Store` stays open. */
  close(): void {
    this.isClosed = true;
    for (const controller of this.inFlight) controller.abort(closed());
    this.replicas.clear();
  }

  private async nearest(
    scope: Scope,
    query: Float32Array,
    limit: number,
    signal: AbortSignal,
  ): Promise<RecalledMemory[]> {
    const space = { model: this.embedder.name, dimensions: query.length };
    for (let searches = 1; ; searches++) {
      signal.throwIfAborted();
      const { vectors } = await this.replicas.current(scope, space, signal);
      const stamps = await vectors.candidates(query, limit, signal);
      // Texts and scores come from Redis and not from the cache, so a forgotten memory is never returned.
      const { result: rows } = await scope.fetch(stamps);
      // Search again if a memory changed during the search, because its replacement or another memory may now match.
      if ((rows.length < stamps.length || vectors.needsRebuild) && searches < maxSearches) continue;
      return rows
        .map(({ memory, vector }) => ({ ...memory, score: Math.max(-1, Math.min(1, dot(query, vector))) }))
        .sort((a, b) => b.score - a.score || b.createdAt - a.createdAt)
        .slice(0, limit);
    }
  }

  /**
   * Runs `work` with a signal that is aborted by `given` or by `close`. It avoids `AbortSignal.any`, which on Node 20
   * leaks a little memory for each use of a long-lived signal.
   */
  private async untilClosed<Result>(
    given: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    if (this.isClosed) throw closed();
    given?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort(given?.reason);
    given?.addEventListener("abort", abort);
    this.inFlight.add(controller);
    try {
      return await work(controller.signal);
    } finally {
      this.inFlight.delete(controller);
      given?.removeEventListener("abort", abort);
    }
  }
}

function closed(): HoldpointError {
  return new HoldpointError("unavailable", "This memory store is closed.");
}
