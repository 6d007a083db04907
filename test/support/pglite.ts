import { PGlite } from "@electric-sql/pglite";
import { vector } from "@electric-sql/pglite-pgvector";
import { PGLiteSocketServer } from "@electric-sql/pglite-socket";
import { choosePort } from "../../packages/setup/src/redis/port.ts";

/** The real pgvector, in a Postgres that is compiled to WebAssembly, on a loopback port. Debian has no pgvector. */
export async function startPglite(): Promise<{ url: string; db: PGlite; stop(): Promise<void> }> {
  const db = await PGlite.create({ extensions: { vector } });
  const port = await choosePort();
  const server = new PGLiteSocketServer({ db, port, host: "127.0.0.1", maxConnections: 100 });
  await server.start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    db,
    stop: () => server.stop().then(() => db.close()),
  };
}
