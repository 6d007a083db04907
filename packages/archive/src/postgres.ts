import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError, messageOf } from "@holdpoint/core";
import pg from "pg";
import type { ZodType } from "zod";

// Nothing here outlives a transaction: no session settings, prepared statements or session locks. So it all works behind
// a pooler in transaction mode.

/** Runs one statement, and parses each row, which is an array of its columns. */
export type Query = <Row>(text: string, values?: unknown[], row?: ZodType<Row>) => Promise<Row[]>;

export interface PostgresOptions {
  url: string;
  /** What the URL is called in an error's message. */
  urlName: string;
  /** Makes the error that is thrown while Postgres cannot be used. */
  unavailable(reason: string): Error;
}

/** How long Postgres may take to connect or to answer, before it counts as away. */
const silenceMs = 2_000;
/** A statement within a transaction may be a large write, or wait for a lock. */
const statementMs = 30_000;
const probeEveryMs = 250;
const connectionsPerPool = 5;
const triesWhileBusy = 5;

/** A process that freezes loses its locks, and a commit is on disk even where the server's default says otherwise. */
const begin = `begin isolation level read committed;
  set local lock_timeout = '10s';
  set local idle_in_transaction_session_timeout = '20s';
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

/** The classes of error that say nothing against the statement: connections, conflicts, resources, shutdowns, I/O. */
const passingErrors = /^(08|25|40|53|55|57|58)/;
/** A wrong login, a missing database or a missing permission. */
const settingErrors = /^(28|3D|42501)/;

export class Postgres {
  private readonly options: PostgresOptions;
  /** Transactions have connections of their own, so that they can never keep a read waiting. */
  private readonly pools: { reads: pg.Pool; transactions: pg.Pool };
  /** Set while Postgres has fallen silent. Callers are then refused at once, instead of each waiting for it. */
  private silence: string | undefined;
  private isClosed = false;

  constructor(options: PostgresOptions) {
    this.options = options;
    try {
      // This opens nothing, but reads the URL and the certificates that it names.
      new pg.Client(options.url);
    } catch (error) {
      throw new HoldpointError("bad_setting", `${options.urlName} cannot be used: ${messageOf(error)}.`);
    }
    this.pools = { reads: this.newPool(), transactions: this.newPool() };
  }

  readonly query: Query = (text, values, row) =>
    this.withClient("reads", (client) => this.queryOn(client, silenceMs)(text, values, row));

  transaction<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    return this.withClient("transactions", async (client) => {
      const query = this.queryOn(client, statementMs);
      await this.queryOn(client, silenceMs)(begin);
      const result = await work(query);
      await query("commit");
      return result;
    });
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    const ended = Promise.all(Object.values(this.pools).map((pool) => pool.end()));
    await Promise.race([ended, sleep(silenceMs, undefined, { ref: false })]);
  }

  private newPool(): pg.Pool {
    const pool = new pg.Pool({
      connectionString: this.options.url,
      application_name: "holdpoint",
      max: connectionsPerPool,
      connectionTimeoutMillis: silenceMs,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // Statements report their own failures. Without these listeners, a broken connection would end the process.
    return pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  /** After any error the connection is closed, which also rolls its transaction back. */
  private async withClient<Result>(
    pool: keyof Postgres["pools"],
    work: (client: pg.PoolClient) => Promise<Result>,
  ): Promise<Result> {
    const client = await this.connect(this.pools[pool]);
    try {
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  /** The pool gives up alike on a silent Postgres and on being busy. Only the first is an outage. */
  private async connect(pool: pg.Pool): Promise<pg.PoolClient> {
    for (let tries = 1; ; tries++) {
      if (this.silence !== undefined) throw this.options.unavailable(this.silence);
      try {
        return await pool.connect();
      } catch (error) {
        if (messageOf(error) !== "timeout exceeded when trying to connect") this.fail(error);
        if (tries === triesWhileBusy) throw this.options.unavailable("All connections to Postgres are busy");
      }
    }
  }

  private queryOn(client: pg.PoolClient, timeoutMs: number): Query {
    return async (text, values, row) => {
      const config = { text, values, rowMode: "array", query_timeout: timeoutMs };
      const { rows } = await client.query(config).catch((error: unknown) => this.fail(error));
      return row ? rows.map((one) => row.parse(one)) : [];
    };
  }

  private fail(error: unknown): never {
    const reason = messageOf(error);
    const code = error instanceof pg.DatabaseError ? (error.code ?? "") : undefined;
    if (code === undefined ? /certificate|SSL/i.test(reason) : settingErrors.test(code))
      throw new HoldpointError("bad_setting", `Postgres refuses ${this.options.urlName}: ${reason}.`);
    // Only the message is kept, because the error's other fields may quote users' data.
    if (code !== undefined && !passingErrors.test(code)) throw new Error(`Postgres: ${reason}`);
    if (code === undefined && /timeout/i.test(reason) && this.silence === undefined)
      void this.probeUntilHeard(reason);
    throw this.options.unavailable(reason);
  }

  private async probeUntilHeard(reason: string): Promise<void> {
    this.silence = reason;
    while (!this.isClosed && this.silence !== undefined) {
      const client = await this.pools.reads.connect().catch(() => undefined);
      const probe = { text: "select 1", query_timeout: silenceMs };
      const isHeard = await client?.query(probe).then(Boolean, () => false);
      client?.release(!isHeard);
      if (isHeard) this.silence = undefined;
      else await sleep(probeEveryMs, undefined, { ref: false });
    }
  }
}

/** Lets statements write `@` for the schema, since a pooler does not keep a search path. */
export function inSchema(schema: string, query: Query): Query {
  const name = pg.escapeIdentifier(schema);
  return (statement, values, row) => query(statement.replace(/@(?!>)/g, name), values, row);
}

/** Turns rows into one array for each column, which `unnest` turns back. So any number of rows takes one statement. */
export function columnsOf(rows: readonly (readonly unknown[])[]): unknown[][] {
  return (rows[0] ?? []).map((_, column) => rows.map((row) => row[column] ?? null));
}
