import { beforeEach, expect, inject, onTestFinished } from "vitest";
import { noteOlderFamilies } from "../../packages/store/src/archive/backlog.ts";
import { moveFamilies } from "../../packages/store/src/archive/move.ts";
import { startFleet } from "../support/fleet.ts";
import { noPostgres, sql, startPostgres } from "../support/postgres.ts";
import { scratchDir } from "../support/processes.ts";
import { report, shop } from "../support/shop.ts";

export function needsPostgres() {
  beforeEach(({ skip }) => skip(!inject("postgresUrl"), noPostgres));
}

/** A Postgres that the test may kill. */
export async function ownPostgres(settings = []) {
  const postgres = await startPostgres(scratchDir(), settings);
  onTestFinished(postgres.kill);
  return postgres;
}

/** An agent that only repeats what it is told. */
export const echo = () => shop({ script: report });

/** A fleet with an archive. Unless `afterMs` is given, nothing moves until the test says so. */
export async function startArchiving(
  config,
  { url = inject("postgresUrl"), afterMs = 3_600_000, ...options } = {},
) {
  const fleet = await startFleet(config, { ...options, archive: { url, afterMs } });
  const { store, prefix } = fleet;
  // A new fleet has no older families. Otherwise a worker would look for them at some moment in the middle of the test.
  if (!options.prefix) await noteOlderFamilies(store, new AbortController().signal);
  const inRedis = async () =>
    (await store.redis.keys(`${prefix}:{[pf]*`))
      .map((key) => key.replace(/^.*?}:/, ""))
      .filter((key) => key !== "moves");
  /** Waits until no record has a worker or waits for one. */
  async function settled() {
    const isBusy = async () =>
      (await store.redis.keys(`${prefix}:{p*}:*`)).some((key) =>
        /[:/]queued:(threads-|contacts)|:due:/.test(key),
      );
    await expect.poll(isBusy).toBe(false);
  }
  return {
    ...fleet,
    /** The keys of records, indexes and files. */
    inRedis,
    /** `@` stands for the fleet's schema. */
    sql: (text, values = []) => sql(url, text.replaceAll("@.", `"${prefix}".`), values),
    settled,
    /** Moves all that can be moved. */
    async moveAll() {
      await settled();
      const move = async () => {
        const sets = await Promise.all(
          store.keys.partitions.map((base) => store.redis.zrange(`${base}changed`, 0, -1)),
        );
        await moveFamilies(store, sets.flat(), "wait");
        return sets.flat().length;
      };
      await expect.poll(move).toBe(0);
    },
    /** Runs a thread to its end, with every request approved. */
    async finished(input = "Refund", startOptions = {}, client = fleet.client) {
      const thread = await client.start("support", input, startOptions);
      while ((await thread.wait()).status === "waiting")
        for (const request of await thread.requests()) await client.answer(request, { decision: "approve" });
      return thread;
    },
  };
}

export const tables = ["records", "logs", "audit_entries", "listings", "files", "file_chunks", "file_holds"];

/** The tables that have any rows. */
export async function filledTables(fleet) {
  const rows = await Promise.all(tables.map((table) => fleet.sql(`select from @.${table} limit 1`)));
  return tables.filter((_, index) => rows[index].length > 0);
}
