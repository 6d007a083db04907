import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmodSync, chownSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { findPostgres } from "./find-postgres.ts";
import { freePort, startProgram, until } from "./program.ts";

export interface Postgres {
  url: string;
  version: string;
  /** Tables with their indexes. */
  storedBytes(): Promise<number>;
  stop(): Promise<void>;
}

const nobody = { uid: 65_534, gid: 65_534 };

/** A private instance on loopback, which syncs every commit to disk. */
export async function startPostgres(dir: string): Promise<Postgres> {
  const bin = findPostgres();
  const home = join(dir, "postgres");
  const password = randomBytes(16).toString("hex");
  mkdirSync(home, { mode: 0o700 });
  writeFileSync(join(home, "password"), password, { mode: 0o644 });
  // Postgres refuses to run as root.
  const user = process.getuid?.() === 0 ? nobody : undefined;
  if (user) {
    chmodSync(dir, 0o711);
    for (const path of [home, join(home, "password")]) chownSync(path, user.uid, user.gid);
  }
  const options = { ...user, cwd: home };
  const init = "-D data -U bench -A scram-sha-256 --pwfile password -E UTF8 --locale C";
  execFileSync(join(bin, "initdb"), init.split(" "), { ...options, stdio: "pipe" });

  const port = await freePort();
  const settings = [
    `port=${port}`,
    "listen_addresses=127.0.0.1",
    "unix_socket_directories=",
    "fsync=on",
    "synchronous_commit=on",
    "shared_buffers=512MB",
    "max_wal_size=4GB",
    "jit=off",
  ];
  const command = [join(bin, "postgres"), "-D", "data", ...settings.flatMap((each) => ["-c", each])];
  const program = startProgram("Postgres", command, { ...options, killSignal: "SIGQUIT" });
  const url = `postgresql://bench:${password}@127.0.0.1:${port}/postgres`;
  await until("Postgres", () => ask(url, "select 1 as value"));
  return {
    url,
    version: `Postgres ${(await ask(url, "select current_setting('server_version') as value")).split(" ")[0]}`,
    storedBytes: async () =>
      Number(await ask(url, "select sum(pg_total_relation_size(relid)) as value from pg_stat_user_tables")),
    stop: program.stop,
  };
}

async function ask(url: string, query: string): Promise<string> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return String((await client.query(query)).rows[0].value);
  } finally {
    await client.end();
  }
}
