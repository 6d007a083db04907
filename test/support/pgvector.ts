import { PGlite } from "@electric-sql/pglite";
import { vector } from "@electric-sql/pglite-pgvector";
import { PGLiteSocketServer } from "@electric-sql/pglite-socket";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { sql } from "./postgres.ts";

export async function hasPgvector(url: string): Promise<boolean> {
  return (await sql(url, "select from pg_available_extensions where name = 'vector'")).length > 0;
}

/**
 * The real pgvector on a loopback port: in the tests' Postgres if that has it, and otherwise in PGlite, a Postgres that is
 * compiled to WebAssembly.
 */
export async function startPgvector(postgresUrl?: string): Promise<{ url: string; stop(): Promise<void> }> {
  if (postgresUrl && (await hasPgvector(postgresUrl))) return { url: postgresUrl, stop: async () => {} };
  const db = await PGlite.create({ extensions: { vector } });
  const port = await choosePort();
  const server = new PGLiteSocketServer({ db, port, host: "127.0.0.1", maxConnections: 100 });
  await server.start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    stop: () => server.stop().then(() => db.close()),
  };
}
