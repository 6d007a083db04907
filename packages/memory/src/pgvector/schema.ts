import type { Query } from "@holdpoint/archive/postgres";
import { HoldpointError } from "@holdpoint/core";
import { z } from "zod";

/** pgvector cannot index longer vectors, so those are always searched exactly. */
export const mostIndexedDimensions = 4_000;

const names = z.tuple([z.string()]);

/** What the index orders by. Half precision halves its size, and scores are worked out from the full vectors. */
export function indexedVector(dimensions: number): string {
  return `(embedding::halfvec(${dimensions}))`;
}

/** Makes whatever is missing. It asks before each step, so that a user who may not make things can still use them. */
export async function prepareSchema(query: Query, schema: string, dimensions?: number): Promise<void> {
  await query("select pg_advisory_xact_lock(hashtextextended($1, 0))", [`holdpoint memory ${schema}`]);
  const has = async (select: string, ...values: string[]): Promise<boolean> =>
    (await query(select, values, z.unknown())).length > 0;
  const hasRelation = (name: string): Promise<boolean> =>
    has(
      "select from pg_class join pg_namespace n on n.oid = relnamespace where nspname = $1 and relname = $2",
      schema,
      name,
    );

  const available =
    "select coalesce(installed_version, default_version) from pg_available_extensions where name = 'vector'";
  const [[version] = []] = await query(available, [], names);
  if (!version || /^0\.[0-7]\./.test(version))
    throw new HoldpointError(
      "bad_setting",
      `pgvectorMemory needs pgvector 0.8 or newer, and the database has ${version ?? "none"}: install it.`,
    );
  await query("create extension if not exists vector");
  if (!(await has("select from pg_namespace where nspname = $1", schema))) await query("create schema @");
  // Scopes and ids are keyed by their hashes, which are short and exact. `scope_name`, `space` and `memory` are JSON.
  if (!(await hasRelation("memories"))) {
    await query(`
      create table @.memories (
        scope text collate "C", id text collate "C", tenant text, scope_name text not null, memory text not null,
        space text collate "C" not null, dimensions integer not null, embedding vector not null, primary key (scope, id));
      create index on @.memories (scope, space);
      create index on @.memories (tenant) where tenant is not null`);
  }
  if (dimensions === undefined || dimensions > mostIndexedDimensions) return;
  if (await hasRelation(`memories_hnsw_${dimensions}`)) return;
  await query(`
    create index memories_hnsw_${dimensions} on @.memories using hnsw (${indexedVector(dimensions)} halfvec_cosine_ops)
    with (m = 16, ef_construction = 96) where dimensions = ${dimensions}`);
}
