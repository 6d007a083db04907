import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
// By its path, because the package's index imports Lua files, which only the bundler can load.
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { sql, startPostgres } from "../support/postgres.ts";
import { Service } from "./service.ts";

const patienceMs = 60_000;

export interface ClusterOptions {
  cli: string;
  dir: string;
  modelUrl: string;
  /** Holdpoint's default unless given. */
  leaseMs?: number;
  /** Adds a Postgres, to which threads move after a second. */
  hasArchive?: boolean;
}

export type Cluster = Awaited<ReturnType<typeof createCluster>>;

/** Three workers, two servers and a Redis that syncs every write, all on loopback with their files in `dir`. */
export async function createCluster({ cli, dir, modelUrl, leaseMs, hasArchive }: ClusterOptions) {
  const ledger = join(dir, "ledger.jsonl");
  const startRedis = () => startLocalRedis({ dir: join(dir, "redis"), args: ["--appendfsync", "always"] });
  let redis = await startRedis();
  const postgres = hasArchive ? await startPostgres(dir) : undefined;
  const key = randomBytes(24).toString("hex");
  const env = {
    REDIS_URL: redis.url,
    HOLDPOINT_ARCHIVE_URL: postgres?.url,
    HOLDPOINT_ARCHIVE_AFTER: "1s",
    PORT: "0",
    HOLDPOINT_ADMIN_KEY: key,
    HOLDPOINT_LEASE_MS: leaseMs?.toString(),
    OPENAI_BASE_URL: modelUrl,
    OPENAI_API_KEY: "sk-chaos",
    CHAOS_LEDGER: ledger,
  };
  const config = fileURLToPath(new URL("agent.config.ts", import.meta.url));
  const service = (n: number, ...args: string[]) =>
    new Service([cli, ...args], env, join(dir, `${args[0]}-${n}.log`));
  const workers = [1, 2, 3].map((n) => service(n, "worker", "--config", config));
  const servers = [1, 2].map((n) => service(n, "server"));
  const services = [...workers, ...servers];
  let turn = 0;

  /** Asks the servers in turn until one gives a verdict, as a client behind a load balancer would. */
  async function api(method: string, path: string, body?: object, headers = {}) {
    for (const since = Date.now(); Date.now() - since < patienceMs; await sleep(100)) {
      const { url } = servers[turn++ % servers.length];
      if (!url) continue;
      const reply = await fetch(url + path, {
        method,
        headers: { authorization: `Bearer ${key}`, "content-type": "application/json", ...headers },
        body: JSON.stringify(body),
        signal: AbortSignal.timeout(patienceMs),
      })
        .then(async (response) => ({ status: response.status, body: await response.json() }))
        .catch(() => undefined);
      if (!reply || reply.status === 503) continue;
      if (reply.status < 300 || [404, 409].includes(reply.status)) return reply;
      throw new Error(`${method} ${path} got ${reply.status}: ${JSON.stringify(reply.body)}`);
    }
    throw new Error(`No server answered ${method} ${path} within ${patienceMs / 1000} s.`);
  }

  async function list(path: string) {
    const items = [];
    for (let cursor = ""; cursor !== null; ) {
      const { body } = await api("GET", `${path}&limit=500&cursor=${cursor}`);
      items.push(...body.data);
      cursor = body.next;
    }
    return items;
  }

  return {
    ledger,
    workers,
    servers,
    api,
    list,
    start: () => Promise.all(services.map((one) => one.start())),
    async killRedis(awayMs: number) {
      process.kill(redis.pid, "SIGKILL");
      await Promise.all([redis.stop(), sleep(awayMs)]);
      redis = await startRedis();
      if (redis.url !== env.REDIS_URL) throw new Error("Another program took Redis's port. Run again.");
    },
    hasArchive,
    async killPostgres(awayMs: number) {
      await Promise.all([postgres.kill(), sleep(awayMs)]);
      await postgres.start();
    },
    archived: async () =>
      Number((await sql(postgres.url, "select count(*) from holdpoint.threads"))[0].count),
    async close() {
      await Promise.all(services.map((one) => one.close()));
      await Promise.all([redis.stop(), postgres?.kill()]);
    },
  };
}
