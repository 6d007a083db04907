import { explain, HoldpointError } from "@holdpoint/core";
import { type ZodType, z } from "zod";
import { memoryLimits } from "./limits.ts";

export interface Memory {
  id: string;
  text: string;
  /** Milliseconds since 1970. */
  createdAt: number;
  /** The thread in which the memory was learnt. */
  threadId?: string;
}

export interface RecalledMemory extends Memory {
  /** A higher score means a closer match. The built-in store uses the cosine similarity, from -1 to 1. */
  score: number;
}

export interface RecallOptions {
  limit: number;
  signal?: AbortSignal;
}

/** Stores memories and finds them by meaning. A scope is any string, and each scope's memories are kept separate. */
export interface MemoryStore {
  /** A memory replaces any with the same id in its scope, so a retry is harmless. */
  remember(scope: string, memories: readonly Memory[], signal?: AbortSignal): Promise<void>;
  /** Returns the memories that are most similar to the query, best first. */
  recall(scope: string, query: string, options: RecallOptions): Promise<RecalledMemory[]>;
  /** Removes a memory, and returns whether it existed. */
  forget(scope: string, id: string): Promise<boolean>;
}

export const scopeName = z.string().max(memoryLimits.scopeLength);

export const memory = z.object({
  id: z.string().min(1).max(memoryLimits.idLength),
  text: z.string().max(memoryLimits.textLength).regex(/\S/, "Expected some text"),
  createdAt: z.number(),
  threadId: z.string().max(memoryLimits.idLength).optional(),
});

export const memoryList = z.array(memory).max(memoryLimits.memoriesPerScope);
export const search = z.object({ query: z.string(), limit: z.int().min(1).max(memoryLimits.recalled) });

export function checked<Value>(schema: ZodType<Value>, value: unknown, what: string): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new HoldpointError("invalid", `Invalid ${what}: ${explain(parsed.error)}.`);
}

/** The start of every scope of a tenant. No other scope begins like that, and no tenant's name has a slash. */
export function tenantScopePrefix(tenant: string | undefined): string {
  return tenant === undefined ? "" : `tenant:${tenant}/`;
}

/** The parts of a scope's full name. */
export function partsOfScope(scope: string): { tenant?: string; name: string } {
  const [prefix = "", tenant] = /^tenant:([^/]+)\//.exec(scope) ?? [];
  return { tenant, name: scope.slice(prefix.length) };
}
