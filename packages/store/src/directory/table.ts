import { HoldpointError, type Page } from "@holdpoint/core";
import type { ZodType } from "zod";
import type { Client } from "../connection/connection.ts";
import { decode } from "../format/format.ts";

/** A collection in one hash, such as the agents. */
export class Table<Row> {
  protected readonly redis: Client;
  protected readonly key: string;
  private readonly schema: ZodType<Row>;
  private readonly noun: string;

  constructor(redis: Client, key: string, schema: ZodType<Row>, noun: string) {
    this.redis = redis;
    this.key = key;
    this.schema = schema;
    this.noun = noun;
  }

  async find(id: string): Promise<Row | undefined> {
    const text = await this.redis.hget(this.key, id);
    return text === null ? undefined : this.decode(id, text);
  }

  async get(id: string): Promise<Row> {
    const row = await this.find(id);
    if (row === undefined) throw new HoldpointError("not_found", `There is no ${this.noun} "${id}".`);
    return row;
  }

  async put(id: string, row: Row): Promise<void> {
    await this.redis.hset(this.key, id, JSON.stringify(row));
  }

  /** Stores a row unless its id is taken, and returns whether it did. */
  async add(id: string, row: Row): Promise<boolean> {
    return (await this.redis.hsetnx(this.key, id, JSON.stringify(row))) === 1;
  }

  async remove(id: string): Promise<boolean> {
    return (await this.redis.hdel(this.key, id)) > 0;
  }

  async clear(): Promise<void> {
    await this.redis.unlink(this.key);
  }

  async ids(): Promise<string[]> {
    return (await this.redis.hkeys(this.key)).sort();
  }

  async all(): Promise<Row[]> {
    const rows = Object.entries(await this.redis.hgetall(this.key)).sort(([a], [b]) => (a < b ? -1 : 1));
    return rows.map(([id, text]) => this.decode(id, text));
  }

  async page({ limit, cursor = "" }: { limit: number; cursor?: string }): Promise<Page<Row>> {
    const ids = (await this.ids()).filter((id) => id > cursor);
    const rows = await Promise.all(ids.slice(0, limit).map((id) => this.find(id)));
    return {
      data: rows.filter((row) => row !== undefined),
      next: ids.length > limit ? (ids[limit - 1] ?? null) : null,
    };
  }

  protected decode(id: string, text: string): Row {
    return decode(this.schema, text, `The ${this.noun} "${id}"`);
  }
}
