import { sql, startPostgres as startInstance } from "../../../test/support/postgres.ts";

export interface Postgres {
  url: string;
  version: string;
  /** Tables with their indexes. */
  storedBytes(): Promise<number>;
  stop(): Promise<void>;
}

const settings = ["fsync=on", "synchronous_commit=on", "shared_buffers=512MB", "max_wal_size=4GB", "jit=off"];

/** A private instance on loopback, which syncs every commit to disk. */
export async function startPostgres(dir: string): Promise<Postgres> {
  const { url, kill } = await startInstance(dir, settings);
  const ask = async (query: string): Promise<string> => String((await sql(url, query))[0]?.value);
  return {
    url,
    version: `Postgres ${(await ask("select current_setting('server_version') as value")).split(" ")[0]}`,
    storedBytes: async () =>
      Number(await ask("select sum(pg_total_relation_size(relid)) as value from pg_stat_user_tables")),
    stop: kill,
  };
}
