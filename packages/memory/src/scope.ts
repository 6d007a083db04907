import { HoldpointError } from "@holdpoint/core";
import { decode, formatVersion, refuseNewerFormat, type Store, sha256 } from "@holdpoint/store";
import { type ZodType, z } from "zod";
import { memoryLimits, pageSize } from "./limits.ts";
import { type ScriptName, sourceOf } from "./lua/index.ts";
import { checked, type Memory, scopeName, tenantScopePrefix } from "./memory.ts";
import type { Changes, EmbeddingSpace, Head, Row } from "./replies.ts";
import * as replies from "./replies.ts";
import { bytesOf } from "./vectors.ts";

const keyNames = ["head", "records", "vectors", "stamps", "removals"] as const;
const envelope = z.tuple([z.array(z.unknown()).nullable()], z.unknown());

export interface Reply<Result> {
  /** Null for a scope that holds nothing. */
  head: Head | null;
  result: Result;
}

export interface Write {
  memory: Memory;
  vector: Float32Array;
  stamp?: string;
}

/** One scope's memories in Redis. lua/prelude.lua describes the Redis keys. */
export class Scope {
  readonly name: string;
  /** The prefix of the scope's Redis keys. */
  readonly base: string;
  private readonly store: Store;
  private readonly keys: string[];
  /**
   * The scope's name as JSON. Names and ids go to Redis as JSON, because UTF-8 encodes every lone surrogate as the same
   * character, which would make different names equal.
   */
  private readonly entry: string;

  constructor(store: Store, name: string) {
    this.store = store;
    this.name = checked(scopeName, name, "memory scope");
    this.entry = JSON.stringify(name);
    this.base = `${store.keys.prefix}:{m${sha256(this.entry)}}:`;
    this.keys = keyNames.map((key) => this.base + key);
  }

  async head(): Promise<Head | null> {
    return (await this.fetch([])).head;
  }

  fetch(stamps: readonly number[]): Promise<Reply<Row[]>> {
    return this.run("fetch", stamps, replies.rows);
  }

  changes(after: number): Promise<Reply<Changes>> {
    return this.run("changes", [after, pageSize], replies.changes);
  }

  page(which: "all" | "stale", after = "-inf", size = pageSize): Promise<Reply<Row[]>> {
    return this.run("page", [after, size, which], replies.rows);
  }

  async adopt({ model, dimensions }: EmbeddingSpace): Promise<void> {
    await this.run("adopt", [model, dimensions], replies.number);
  }

  async write(mode: "remember" | "reembed" | "import", model: string, writes: Write[]): Promise<void> {
    const dimensions = writes[0]?.vector.length ?? 0;
    const args = writes.flatMap(({ memory, vector, stamp = "" }) => [
      JSON.stringify(memory.id),
      JSON.stringify({ ...memory, model }),
      bytesOf(vector),
      stamp,
    ]);
    // The list of scopes is in another hash slot, so the script cannot update it. The scope is registered before the
    // write, so that a crash cannot hide it from an export.
    if (mode !== "reembed") await this.register();
    const capacity = memoryLimits.memoriesPerScope;
    const { head, result } = await this.run(
      "write",
      [mode, model, dimensions, capacity, ...args],
      replies.text,
    );
    // A new scope is registered again after the write, in case it was deleted in between.
    if (result === "created") await this.register();
    if (result === "foreign" && head) replies.refuseOtherModel(head, model, dimensions);
    if (result !== "full") return;
    throw new HoldpointError(
      "memory_full",
      `A scope holds at most ${capacity} memories. Forget some, or use narrower scopes.`,
    );
  }

  async forget(id: string): Promise<boolean> {
    const { head, result } = await this.run("forget", [JSON.stringify(id)], replies.number);
    if (!head) await this.unregister();
    return result === 1;
  }

  async delete(): Promise<void> {
    await this.store.redis.unlink(this.keys);
    await this.unregister();
  }

  private async register(): Promise<void> {
    await this.store.redis.zadd(listKey(this.store), 0, this.entry);
  }

  private async unregister(): Promise<void> {
    await this.store.redis.zrem(listKey(this.store), this.entry);
    // Another process may have written to the scope in the meantime.
    if (await this.store.redis.exists(this.keys)) await this.register();
  }

  private async run<Result>(
    script: ScriptName,
    args: readonly (string | number | Buffer)[],
    schema: ZodType<Result>,
  ): Promise<Reply<Result>> {
    const call = [sourceOf(script), this.keys.length, ...this.keys, formatVersion, ...args];
    const [head, result] = envelope.parse(await this.store.redis.callBuffer("eval", call));
    if (head) refuseNewerFormat(Number(head[0]), "This memory scope");
    return { head: head && replies.head.parse(head), result: schema.parse(result) };
  }
}

function listKey(store: Store): string {
  return store.keys.shared("memory-scopes");
}

/** The scopes of the store's tenant, or else those of the whole fleet. */
export async function* allScopes(store: Store): AsyncGenerator<Scope> {
  // "0" is the character after the slash that ends a tenant's prefix.
  const start = `"${tenantScopePrefix(store.tenant)}`;
  const to = store.tenant === undefined ? "+" : `(${start.slice(0, -1)}0`;
  for (let from = `[${start}`; ; ) {
    const entries = await store.redis.zrangebylex(listKey(store), from, to, "LIMIT", 0, pageSize);
    for (const entry of entries) yield new Scope(store, decode(scopeName, entry, "A memory scope's name"));
    if (entries.length < pageSize) return;
    from = `(${entries.at(-1)}`;
  }
}

/** Removes every memory of a scope, and its name. Returns how many there were. */
export async function forgetScope(store: Store, name: string): Promise<number> {
  const scope = new Scope(store, name);
  const head = await scope.head();
  await scope.delete();
  return head?.count ?? 0;
}

/** Removes every memory of the store's tenant. */
export async function forgetTenant(store: Store): Promise<void> {
  if (store.tenant === undefined) throw new Error("Only a tenant's memories can all be forgotten.");
  for await (const scope of allScopes(store)) await scope.delete();
}
