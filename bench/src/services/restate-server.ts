import { z } from "zod";
import { fromRoot } from "../paths.ts";
import { freePort, startProgram, until } from "./program.ts";

export interface RestateServer {
  ingressUrl: string;
  /** The journals' entries alone: the size of RocksDB's files says little about one thread. */
  journalBytes(): Promise<number>;
  stop(): Promise<void>;
}

const sum = z.object({ rows: z.tuple([z.object({ bytes: z.coerce.number() })]) });

/** The fastest settings that were found for 2 cores. None of them weakens durability. */
const tuning = {
  RESTATE_DISABLE_PROMETHEUS: "true",
  RESTATE_ROCKSDB_DISABLE_STATISTICS: "true",
  RESTATE_ROCKSDB_PERF_LEVEL: "disable",
  RESTATE_WORKER__MAX_COMMAND_BATCH_SIZE: "256",
};

/** One node that syncs its log to disk, with the endpoint's services registered. */
export async function startRestateServer(
  dir: string,
  endpointUrl: string,
  partitions: number,
): Promise<RestateServer> {
  const [fabric, admin, ingress] = [await freePort(), await freePort(), await freePort()];
  const binary = fromRoot(
    `bench/node_modules/@restatedev/restate-server-linux-${process.arch}/bin/restate-server`,
  );
  const program = startProgram("restate-server", [binary], {
    cwd: dir,
    env: {
      RESTATE_LISTEN_MODE: "tcp",
      RESTATE_BIND_IP: "127.0.0.1",
      RESTATE_BIND_ADDRESS: `127.0.0.1:${fabric}`,
      RESTATE_ADVERTISED_ADDRESS: `http://127.0.0.1:${fabric}`,
      RESTATE_ADMIN__BIND_ADDRESS: `127.0.0.1:${admin}`,
      RESTATE_INGRESS__BIND_ADDRESS: `127.0.0.1:${ingress}`,
      RESTATE_LOG_SERVER__ROCKSDB_DISABLE_WAL_FSYNC: "false",
      ...tuning,
      RESTATE_DEFAULT_NUM_PARTITIONS: String(partitions),
      RESTATE_DISABLE_TELEMETRY: "true",
      RESTATE_LOG_FILTER: "warn",
      RESTATE_LOG_FORMAT: "compact",
    },
  });

  async function post(path: string, body: object): Promise<unknown> {
    const response = await fetch(`http://127.0.0.1:${admin}${path}`, {
      method: "POST",
      headers: { "content-type": "application/json", accept: "application/json" },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`Restate answered ${response.status}: ${await response.text()}`);
    return response.json();
  }
  async function journalBytes(): Promise<number> {
    const query = "select coalesce(sum(raw_length), 0) as bytes from sys_journal";
    return sum.parse(await post("/query", { query })).rows[0].bytes;
  }

  const ingressUrl = `http://127.0.0.1:${ingress}`;
  await until("Restate to take the service", () => post("/deployments", { uri: endpointUrl }));
  // A query is answered only once every partition is up.
  await until("Restate's partitions", async () => (await journalBytes()) === 0);
  await until("Restate's ingress", async () => (await fetch(`${ingressUrl}/restate/health`)).ok);
  return { ingressUrl, journalBytes, stop: program.stop };
}
