import { HoldpointError, isRefusal, messageOf } from "@holdpoint/core";
import {
  type Archive,
  type ArchiveTransaction,
  ArchiveUnavailable,
  type AuditCopy,
  type Fields,
  type Range,
  sha256,
} from "@holdpoint/store";
import { z } from "zod";
import { batched } from "./batched.ts";
import { lockFamilies, lockFiles } from "./locks.ts";
import { migrate, readAbout } from "./migrate.ts";
import { columnsOf, inSchema, Postgres, type Query } from "./postgres.ts";
import { purge, purgeSomeOfTenant, releaseFiles } from "./purge.ts";
import { isKey, oneText, readRecords } from "./rows.ts";
import { holdFiles, save } from "./save.ts";

export interface ArchiveOptions {
  url: string;
  afterMs: number;
  /** The fleet's prefix in Redis, which also names its schema. */
  prefix?: string;
}

const text = z.string();
const auditRow = z
  .tuple([text, text, text, text])
  .transform(([key, id, indexes, text]) => ({ key, id, indexes, text }));
const logRow = z.tuple([z.number(), text]);
const lastPosition = 2 ** 31 - 1;
const familiesPerRead = 500;
const threadsNearby = 5_000;

/** The archive, in one schema of a Postgres database. It connects when it is first used. */
export class PostgresArchive implements Archive {
  readonly afterMs: number;
  private readonly postgres: Postgres;
  private readonly schema: string;
  private verify: ((id: string) => Promise<void>) | undefined;
  private ready: Promise<void> | undefined;

  constructor({ url, afterMs, prefix = "holdpoint" }: ArchiveOptions) {
    this.afterMs = afterMs;
    // Postgres would cut off a longer name.
    this.schema = prefix.length <= 63 ? prefix : `${prefix.slice(0, 50)}-${sha256(prefix).slice(0, 12)}`;
    const unavailable = (reason: string): Error => new ArchiveUnavailable(reason);
    this.postgres = new Postgres({ url, urlName: "HOLDPOINT_ARCHIVE_URL", unavailable });
  }

  open(verify: (id: string) => Promise<void>): Promise<void> {
    this.verify = verify;
    return this.prepared();
  }

  async check(): Promise<void> {
    await this.query("select from @.about");
  }

  close(): Promise<void> {
    return this.postgres.close();
  }

  readonly record = batched((keys) => readRecords(this.query, "key", keys));

  family(family: string): Promise<Map<string, Fields>> {
    return readRecords(this.query, "family", [family]);
  }

  async log(key: string, from: number, to: number): Promise<string[]> {
    if (!isKey(key) || from >= Math.min(to, lastPosition)) return [];
    const pieces = await this.query(
      "select first, lines from @.logs where key = $1 and first + count > $2 and first < $3 order by first",
      [key, from, Math.min(to, lastPosition)],
      logRow,
    );
    const found: string[] = [];
    for (const [first, lines] of pieces) {
      // The log ends at a missing piece, so that no event is taken for another.
      if (first > from + found.length) break;
      for (const line of lines.split("\n").slice(from + found.length - first, to - first)) found.push(line);
    }
    return found;
  }

  auditEntry(key: string, id: string): Promise<string | undefined> {
    return this.auditEntries(`${key} ${id}`);
  }

  auditOf(keys: string[]): Promise<AuditCopy[]> {
    return this.query(
      "select key, id, indexes, entry from @.audit_entries where key = any($1)",
      [keys],
      auditRow,
    );
  }

  page(sets: string[], { above, below, order, limit }: Range): Promise<string[]> {
    const sorted = `order by member ${order === "oldest" ? "asc" : "desc"} limit $4`;
    return this.query(
      `select distinct member from unnest($1::text[]) as given(name),
         lateral (select member from @.listings where list = name and member > $2 and member < $3 ${sorted}) found
       ${sorted}`,
      [sets.filter(isKey), above, below, limit],
      oneText,
    );
  }

  /**
   * Postgres cannot tell how rare a word is, and would walk the whole table in order for one that is. So common words are
   * looked for among the next few threads, and only if those do not fill the page is the index of words asked.
   */
  async search(
    tenant: string | undefined,
    words: string[],
    { above, below, order, limit }: Range,
  ): Promise<string[]> {
    const inRange = "tenant = $1 and entry > $3 and entry < $4";
    const sorted = `order by entry ${order === "oldest" ? "asc" : "desc"}`;
    const values = [tenant ?? "", words, above, below, limit];
    const near = await this.query(
      `select entry from (
         select entry, words from @.records where words is not null and ${inRange} ${sorted} limit ${threadsNearby}
       ) near where words @> $2 ${sorted} limit $5`,
      values,
      oneText,
    );
    if (near.length === limit) return near;
    return this.query(
      `with found as materialized (select entry from @.records where words @> $2 and ${inRange})
       select entry from found ${sorted} limit $5`,
      values,
      oneText,
    );
  }

  missingListings(listings: string[][]): Promise<string[]> {
    return this.query(
      `select list from unnest($1::text[], $2::text[]) as given(list, member)
       where (select true from @.listings where list = given.list and member = given.member) is null`,
      columnsOf(listings),
      oneText,
    );
  }

  async *families(): AsyncGenerator<string> {
    const select = `select distinct family from @.records where family > $1 order by 1 limit ${familiesPerRead}`;
    for (let after: string | undefined = ""; after !== undefined; ) {
      const families: string[] = await this.query(select, [after], oneText);
      yield* families;
      after = families.at(-1);
    }
  }

  async fileRef(key: string): Promise<string | undefined> {
    return (await this.query("select ref from @.files where key = $1", [key], oneText))[0];
  }

  async fileChunk(key: string, index: number): Promise<Buffer | undefined> {
    const select = "select data from @.file_chunks where key = $1 and position = $2";
    return (await this.query(select, [key, index], z.tuple([z.instanceof(Buffer)])))[0]?.[0];
  }

  fileHolders(key: string, count: number): Promise<string[]> {
    const select = "select family from @.file_holds where key = $1 order by held_at desc limit $2";
    return this.query(select, [key, count || null], oneText);
  }

  holdFile(key: string, family: string): Promise<boolean> {
    return this.inTransaction(async (query) => {
      await lockFiles(query, [key]);
      return (await holdFiles(query, [[key, family]])).length > 0;
    });
  }

  releaseFile(key: string, family: string): Promise<void> {
    return this.inTransaction((query) => releaseFiles(query, [key], [family]));
  }

  transaction<Result>(
    families: string[],
    ifLocked: "wait" | "skip",
    work: (transaction: ArchiveTransaction) => Promise<Result>,
  ): Promise<Result> {
    return this.inTransaction(async (query) =>
      work({
        locked: await lockFamilies(query, families, ifLocked),
        family: (family) => readRecords(query, "family", [family]),
        save: (copies) => save(query, copies),
        purge: (doomed, otherKeys) => purge(query, doomed, otherKeys),
      }),
    );
  }

  async erase(tenantPrefix: string, signal: AbortSignal): Promise<boolean> {
    while (await this.inTransaction((query) => purgeSomeOfTenant(query, tenantPrefix)))
      if (signal.aborted) return false;
    return true;
  }

  private readonly auditEntries = batched(async (wanted) => {
    const rows = await this.query(
      `select key, id, (select entry from @.audit_entries where key = given.key and id = given.id)
       from unnest($1::text[], $2::text[]) as given(key, id)`,
      columnsOf(wanted.map((pair) => pair.split(" "))),
      z.tuple([text, text, text.nullable()]),
    );
    return new Map(rows.map(([key, id, entry]) => [`${key} ${id}`, entry ?? undefined]));
  });

  private readonly query: Query = (statement, values, row) =>
    this.whenReady(() => inSchema(this.schema, this.postgres.query)(statement, values, row));

  private inTransaction<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    return this.whenReady(() => this.postgres.transaction((query) => work(inSchema(this.schema, query))));
  }

  /** A wrong setting stops a process from starting. In one that runs, it is an outage like any other. */
  private async whenReady<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      await this.prepared().catch((error: unknown) => {
        throw error instanceof ArchiveUnavailable ? error : new ArchiveUnavailable(messageOf(error));
      });
      return await work();
    } catch (error) {
      throw isRefusal(error, "bad_setting") ? new ArchiveUnavailable(error.message) : error;
    }
  }

  private prepared(): Promise<void> {
    this.ready ??= this.prepare().catch((error: unknown) => {
      this.ready = undefined;
      throw error;
    });
    return this.ready;
  }

  private async prepare(): Promise<void> {
    const { postgres, schema, verify } = this;
    const [encoding = ""] = await postgres.query("show server_encoding", [], oneText);
    if (!["UTF8", "SQL_ASCII"].includes(encoding))
      throw new HoldpointError(
        "bad_setting",
        `The archive's database has the encoding ${encoding}: use one with UTF8.`,
      );
    const about = await readAbout(inSchema(this.schema, postgres.query), schema);
    // An archive that was never opened belongs to a command that only reads.
    if (!verify) return;
    await verify(
      about?.isCurrent
        ? about.id
        : await postgres.transaction((query) => migrate(inSchema(this.schema, query), schema)),
    );
  }
}
