import { HoldpointError, tenantName } from "@holdpoint/core";
import type { Embedder } from "@holdpoint/models";
import { z } from "zod";
import { pageSize } from "../limits.ts";
import {
  checked,
  type Memory,
  type MemoryStore,
  memoryList,
  type RecalledMemory,
  type RecallOptions,
  scopeName,
  search,
} from "../memory.ts";
import type { EmbeddingSpace } from "../replies.ts";
import { embedded, embedText } from "../vectors.ts";
import type { MemoryTable } from "./table.ts";

/** Each call gets its own, since Node warns of a signal that has many listeners. */
const never = (): AbortSignal => new AbortController().signal;

/** Checks what it is given and embeds it. The table does the rest. */
export class PostgresMemory implements MemoryStore {
  private readonly table: MemoryTable;
  private readonly embedder: Embedder;

  constructor(table: MemoryTable, embedder: Embedder) {
    this.table = table;
    this.embedder = embedder;
  }

  async remember(scope: string, memories: readonly Memory[], signal = never()): Promise<void> {
    checked(scopeName, scope, "memory scope");
    // Of two with the same id, the later one counts.
    const valid = [
      ...new Map(checked(memoryList, memories, "memories").map((one) => [one.id, one])).values(),
    ];
    for (let start = 0; start < valid.length; start += pageSize) {
      const page = valid.slice(start, start + pageSize).map((memory) => ({ scope, memory }));
      const rows = await embedded(this.embedder, page, signal);
      const spaces = await this.table.spacesOf(scope);
      // A scope that is being embedded again takes new memories already.
      const isOurs = spaces.some((space) => this.isOwn(space, rows[0]?.vector.length));
      if (spaces[0] && !isOurs) throw this.otherEmbedder(spaces[0]);
      signal.throwIfAborted();
      await this.table.put(this.embedder.name, rows);
    }
  }

  async recall(
    scope: string,
    query: string,
    { limit, signal = never() }: RecallOptions,
  ): Promise<RecalledMemory[]> {
    checked(scopeName, scope, "memory scope");
    checked(search, { query, limit }, "recall");
    const spaces = await this.table.spacesOf(scope);
    if (spaces.length === 0 || !query.trim()) return [];
    const vector = await embedText(this.embedder, query, signal);
    const other = spaces.find((space) => !this.isOwn(space, vector.length));
    if (other) throw this.otherEmbedder(other);
    const found = await this.table.nearest(scope, vector, limit);
    return found.sort((a, b) => b.score - a.score || b.createdAt - a.createdAt).slice(0, limit);
  }

  async forget(scope: string, id: string): Promise<boolean> {
    return this.table.remove(checked(scopeName, scope, "memory scope"), checked(z.string(), id, "memory id"));
  }

  async forgetScope(scope: string): Promise<number> {
    return this.table.removeScope(checked(scopeName, scope, "memory scope"));
  }

  async forgetTenant(tenant: string): Promise<number> {
    return this.table.removeTenant(checked(tenantName, tenant, "tenant"));
  }

  async reembed(signal = never()): Promise<number> {
    const { length: dimensions } = await embedText(this.embedder, "Holdpoint", signal);
    let count = 0;
    for await (const page of this.table.outside({ model: this.embedder.name, dimensions })) {
      await this.table.replaceVectors(this.embedder.name, await embedded(this.embedder, page, signal));
      count += page.length;
    }
    return count;
  }

  close(): Promise<void> {
    return this.table.close();
  }

  private isOwn({ model, dimensions }: EmbeddingSpace, ownDimensions: number | undefined): boolean {
    return model === this.embedder.name && dimensions === ownDimensions;
  }

  private otherEmbedder({ model, dimensions }: EmbeddingSpace): HoldpointError {
    return new HoldpointError(
      "embedder_changed",
      `Memories of this scope are embedded with ${model} (${dimensions} dimensions), and the embedder is ${this.embedder.name}. Run \`holdpoint memory reembed\`, or use their embedder.`,
    );
  }
}
