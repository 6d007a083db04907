import { HoldpointError, isRefusal } from "@holdpoint/core";
import { type ZodType, z } from "zod";
import type { Client } from "../connection/connection.ts";
import { token } from "../format/indexes.ts";
import { lua } from "../lua/index.ts";
import { Table } from "./table.ts";

const found = z.array(z.tuple([z.string(), z.string()])).nullable();
const rowsPerRound = 500;

/** A table whose rows can be found by their terms, at a cost that does not grow with the table. */
export class IndexedTable<Row> extends Table<Row> {
  private readonly termsOf: (row: Row) => string[];
  private indexing: Promise<void> | undefined;

  constructor(
    redis: Client,
    key: string,
    schema: ZodType<Row>,
    noun: string,
    termsOf: (row: Row) => string[],
  ) {
    super(redis, key, schema, noun);
    this.termsOf = termsOf;
  }

  override async put(id: string, row: Row): Promise<void> {
    await this.write("put", id, JSON.stringify(row), this.termsOf(row));
  }

  override add(id: string, row: Row): Promise<boolean> {
    return this.write("add", id, JSON.stringify(row), this.termsOf(row));
  }

  override remove(id: string): Promise<boolean> {
    return this.write("put", id, "", []);
  }

  /** The rows that have a term, in the order of their ids. The first release kept no index, so it is made when needed. */
  async having(term: string, limit = -1): Promise<Row[]> {
    const search = async (): Promise<z.infer<typeof found>> =>
      found.parse(await lua.rowSearch(this.redis, this.key, [token(term), limit]));
    const rows = (await search()) ?? (await this.reindex().then(search));
    if (!rows) throw new HoldpointError("unavailable", "The directory is being indexed. Try again.");
    return rows.map(([id, text]) => this.decode(id, text)).filter((row) => this.termsOf(row).includes(term));
  }

  /** Any `count` rows, or all if there are fewer. */
  async some(count: number): Promise<Row[]> {
    const ids = z.array(z.string()).parse(await this.redis.hrandfield(this.key, count));
    return (await Promise.all(ids.map((id) => this.find(id)))).filter((row) => row !== undefined);
  }

  /** Indexes every row again. It is safe while others write. */
  reindex(): Promise<void> {
    this.indexing ??= this.indexAll().finally(() => {
      this.indexing = undefined;
    });
    return this.indexing;
  }

  private async indexAll(): Promise<void> {
    const ids = [...new Set([...(await this.ids()), ...(await this.redis.hkeys(`${this.key}:terms`))])];
    while (ids.length > 0) {
      const round = ids.splice(0, rowsPerRound);
      const texts = await this.redis.hmget(this.key, ...round);
      await Promise.all(
        round.map((id, index) => this.write("index", id, texts[index] ?? "", this.termsIn(id, texts[index]))),
      );
    }
  }

  /** A row that cannot be read has no terms, so that it does not hide the others. */
  private termsIn(id: string, text: string | null | undefined): string[] {
    try {
      return text ? this.termsOf(this.decode(id, text)) : [];
    } catch (error) {
      if (isRefusal(error)) return [];
      throw error;
    }
  }

  private async write(
    action: "put" | "add" | "index",
    id: string,
    text: string,
    terms: string[],
  ): Promise<boolean> {
    return (await lua.rowWrite(this.redis, this.key, [action, id, text, ...terms.map(token)])) === 1;
  }
}
