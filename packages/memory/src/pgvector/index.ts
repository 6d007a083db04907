// Everything that `import … from "holdpoint/memory"` provides. What is exported here must keep working.

import { explain, HoldpointError } from "@holdpoint/core";
import { type AiSdkEmbeddingModel, type Embedder, embedderOf } from "@holdpoint/models";
import { z } from "zod";
import type { MemoryStore } from "../memory.ts";
import { PostgresMemory } from "./store.ts";
import { MemoryTable } from "./table.ts";

export interface PgvectorOptions {
  /** A `postgres://` URL. The database needs pgvector 0.8 or newer. */
  url: string;
  /** A string is short for `openaiEmbedder({ model })`. By default "text-embedding-3-small". */
  embedder?: Embedder | AiSdkEmbeddingModel | string;
  /** Where the table is made. By default "holdpoint_memory". */
  schema?: string;
}

export interface PgvectorMemory extends MemoryStore {
  /** Removes every memory of a scope, and returns how many there were. */
  forgetScope(scope: string): Promise<number>;
  /** Removes every memory of a tenant, and returns how many there were. */
  forgetTenant(tenant: string): Promise<number>;
  /** Embeds again each memory of another embedder, and returns how many. It can be stopped and run again. */
  reembed(signal?: AbortSignal): Promise<number>;
  close(): Promise<void>;
}

const options = z.strictObject({
  url: z.string().regex(/^postgres(ql)?:\/\//, "Write it like postgres://user:password@host:5432/database"),
  embedder: z.union([z.string().min(1), z.looseObject({})]).optional(),
  schema: z
    .string()
    .regex(/^\w{1,63}$/, "Use 1 to 63 letters, digits and underscores")
    .optional(),
});

/** A memory store in Postgres. It connects, and makes its table, when it is first used. */
export function pgvectorMemory(given: PgvectorOptions): PgvectorMemory {
  const { error } = options.safeParse(given);
  if (error)
    throw new HoldpointError("bad_config", `The options of pgvectorMemory are not valid: ${explain(error)}.`);
  return new PostgresMemory(
    new MemoryTable(given.url, given.schema ?? "holdpoint_memory"),
    embedderOf(given.embedder),
  );
}
