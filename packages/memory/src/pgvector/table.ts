import { columnsOf, inSchema, Postgres, type Query } from "@holdpoint/archive/postgres";
import { HoldpointError } from "@holdpoint/core";
import { sha256 } from "@holdpoint/store/without-redis";
import { z } from "zod";
import { pageSize } from "../limits.ts";
import { type Memory, memory, partsOfScope, type RecalledMemory } from "../memory.ts";
import type { EmbeddingSpace } from "../replies.ts";
import { indexedVector, mostIndexedDimensions, prepareSchema } from "./schema.ts";

interface Scoped {
  scope: string;
  memory: Memory;
}

type Row = Scoped & { vector: Float32Array };

/** A scope with at most this many memories is searched exactly. */
const exactUpTo = 2_000;
/** The index gives this many candidates at least, which are then ranked by their exact scores. */
const leastCandidates = 100;

function json<Value>(schema: z.ZodType<Value>): z.ZodType<Value> {
  return z
    .string()
    .transform((text): unknown => JSON.parse(text))
    .pipe(schema);
}

const space = json(z.object({ model: z.string(), dimensions: z.number() })).nullable();
const recalled = z.tuple([json(memory), z.number()]).transform(([one, score]) => ({ ...one, score }));
const count = z.tuple([z.coerce.number()]);

/** JSON keeps strings apart that UTF-8 would not, such as two lone surrogates. */
function keyOf(name: string): string {
  return sha256(JSON.stringify(name));
}

function spaceOf(model: string, dimensions: number): string {
  return JSON.stringify({ model, dimensions });
}

function literalOf(vector: Float32Array): string {
  return `[${vector.join(",")}]`;
}

export class MemoryTable {
  private readonly postgres: Postgres;
  private readonly schema: string;
  /** The dimensions for which the table is known to be ready. */
  private readonly prepared = new Map<number | undefined, Promise<void>>();

  constructor(url: string, schema: string) {
    const unavailable = (reason: string): Error =>
      new HoldpointError("unavailable", `The memory's database is not available (${reason}).`);
    this.postgres = new Postgres({ url, urlName: "the url of pgvectorMemory", unavailable });
    this.schema = schema;
  }

  /** None for an empty scope, and two for one with memories of several embedders. */
  async spacesOf(scope: string): Promise<EmbeddingSpace[]> {
    const select = "select min(space), max(space) from @.memories where scope = $1";
    const rows = await this.run((query) => query(select, [keyOf(scope)], z.tuple([space, space])));
    return rows.flat().filter((one) => one !== null);
  }

  async put(model: string, rows: Row[]): Promise<void> {
    const dimensions = rows[0]?.vector.length ?? 0;
    // Rows are written in order, so that two writers cannot deadlock.
    const statement = `
      insert into @.memories select scope, id, tenant, scope_name, memory, $7, $8, embedding::vector
      from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[])
        as given(scope, id, memory, embedding, tenant, scope_name)
      order by id
      on conflict (scope, id) do update
      set memory = excluded.memory, space = $7, dimensions = $8, embedding = excluded.embedding
      where (memories.memory, memories.space) <> (excluded.memory, excluded.space)`;
    const columns = columnsOf(
      rows.map((row) => [...cellsOf(row), partsOfScope(row.scope).tenant, JSON.stringify(row.scope)]),
    );
    await this.run(
      (query) => query(statement, [...columns, spaceOf(model, dimensions), dimensions]),
      dimensions,
    );
  }

  /** A memory that has been replaced or forgotten since it was read is left as it is. */
  async replaceVectors(model: string, rows: Row[]): Promise<void> {
    const dimensions = rows[0]?.vector.length ?? 0;
    const statement = `
      update @.memories set space = $5, dimensions = $6, embedding = given.embedding::vector
      from unnest($1::text[], $2::text[], $3::text[], $4::text[]) as given(scope, id, memory, embedding)
      where (memories.scope, memories.id, memories.memory) = (given.scope, given.id, given.memory)`;
    const values = [...columnsOf(rows.map(cellsOf)), spaceOf(model, dimensions), dimensions];
    await this.run((query) => query(statement, values), dimensions);
  }

  /** Yields the memories that are not in this space, a page at a time. */
  async *outside({ model, dimensions }: EmbeddingSpace): AsyncGenerator<Scoped[]> {
    const select = `
      select scope_name, memory from @.memories where (scope, id) > ($1, $2) and space <> $3
      order by scope, id limit ${pageSize}`;
    for (let after = ["", ""]; ; ) {
      const values = [...after, spaceOf(model, dimensions)];
      const rows = await this.run((query) =>
        query(select, values, z.tuple([json(z.string()), json(memory)])),
      );
      const last = rows.at(-1);
      if (!last) return;
      yield rows.map(([scope, memory]) => ({ scope, memory }));
      after = [keyOf(last[0]), keyOf(last[1].id)];
    }
  }

  /**
   * Returns candidates that include the nearest `limit`, in no order. The index covers all scopes and is filtered
   * afterwards, so it can come back short. The scope is then searched exactly, as a small one always is.
   */
  nearest(scope: string, vector: Float32Array, limit: number): Promise<RecalledMemory[]> {
    const { length: dimensions } = vector;
    const [key, wanted] = [keyOf(scope), Math.max(leastCandidates, 2 * limit)];
    const search = (query: Query, distance: string, most: number): Promise<RecalledMemory[]> =>
      query(
        `select memory, 1 - (embedding <=> $2::text::vector) from @.memories
         where scope = $1 and dimensions = ${dimensions} order by ${distance} limit ${most}`,
        [key, literalOf(vector)],
        recalled,
      );
    return this.run(async (query) => {
      const size = `select count(*) from (select from @.memories where scope = $1 limit ${exactUpTo + 1}) found`;
      const isLarge = Number((await query(size, [key], count))[0]?.[0]) > exactUpTo;
      if (isLarge && dimensions <= mostIndexedDimensions) {
        // Postgres misjudges what a filter leaves, so it is kept from sorting the whole scope instead.
        await query(`set local hnsw.iterative_scan = relaxed_order; set local hnsw.ef_search = 200;
          set local enable_sort = off; set local jit = off`);
        const found = await search(
          query,
          `${indexedVector(dimensions)} <=> $2::text::halfvec(${dimensions})`,
          wanted,
        );
        if (found.length === wanted) return found;
        await query("set local enable_sort = on");
      }
      return search(query, "embedding <=> $2::text::vector", limit);
    });
  }

  async remove(scope: string, id: string): Promise<boolean> {
    return (await this.removeWhere("scope = $1 and id = $2", keyOf(scope), keyOf(id))) > 0;
  }

  removeScope(scope: string): Promise<number> {
    return this.removeWhere("scope = $1", keyOf(scope));
  }

  removeTenant(tenant: string): Promise<number> {
    return this.removeWhere("tenant = $1", tenant);
  }

  close(): Promise<void> {
    return this.postgres.close();
  }

  private async removeWhere(condition: string, ...values: string[]): Promise<number> {
    const statement = `with gone as (delete from @.memories where ${condition} returning 1) select count(*) from gone`;
    return (await this.run((query) => query(statement, values, count)))[0]?.[0] ?? 0;
  }

  /** With `dimensions`, it first makes sure that there is an index for them. */
  private async run<Result>(work: (query: Query) => Promise<Result>, dimensions?: number): Promise<Result> {
    const { postgres, schema, prepared } = this;
    if (!prepared.has(dimensions)) {
      const preparing = postgres.transaction((query) =>
        prepareSchema(inSchema(schema, query), schema, dimensions),
      );
      prepared.set(dimensions, preparing);
      preparing.catch(() => prepared.delete(dimensions));
    }
    await prepared.get(dimensions);
    return postgres.transaction((query) => work(inSchema(schema, query)));
  }
}

function cellsOf({ scope, memory, vector }: Row): string[] {
  return [keyOf(scope), keyOf(memory.id), JSON.stringify(memory), literalOf(vector)];
}
