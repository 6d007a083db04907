import { isIP } from "node:net";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { Cluster, Redis, type RedisOptions } from "ioredis";
import { readRedisUrl } from "./redis-url.ts";
import { withReshardGuard } from "./resharding.ts";
import { corkWrites } from "./write-batching.ts";

export type Client = Redis | Cluster;

/** How long Redis may stay silent before it counts as away. */
const silenceMs = 3_000;

const styles = {
  /** Fails at once while Redis is away, and never sends a command twice by itself. */
  prompt: {
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    socketTimeout: silenceMs,
  },
  /** Waits for Redis to come back, as BullMQ's workers and subscriptions need. */
  patient: { maxRetriesPerRequest: null },
} satisfies Record<string, RedisOptions>;

function retryMs(tries: number): number {
  return Math.min(tries * 100, 500);
}

export function createClient(url: string, style: keyof typeof styles): Client {
  const client = clientFor(url, style);
  // Commands report their own failures. Without a listener, ioredis prints each try at reconnecting.
  client.on("error", () => {});
  if (client instanceof Cluster) withReshardGuard(client).on("+node", corkWrites);
  else corkWrites(client);
  return client;
}

function clientFor(url: string, style: keyof typeof styles): Client {
  const { topology, nodes, tls, ...login } = readRedisUrl(url);
  const [{ host, port }] = nodes;
  const options = {
    ...styles[style],
    ...login,
    connectTimeout: silenceMs,
    tls: tls ? {} : undefined,
    // Its silent swap of connections would part a commit from its WAIT. Reconnecting does the same job.
    maintNotifications: "disabled",
  } satisfies RedisOptions;

  if (topology === "cluster") {
    return new Cluster(nodes, {
      redisOptions: options,
      lazyConnect: true,
      clusterRetryStrategy: retryMs,
      slotsRefreshInterval: 2_000,
      // Certificates name hosts, so their names are kept.
      dnsLookup: tls ? (name, done) => done(null, name) : undefined,
      ...(style === "prompt" && {
        enableOfflineQueue: false,
        retryDelayOnFailover: 0,
        retryDelayOnClusterDown: 0,
      }),
    });
  }
  const place: RedisOptions =
    topology === "single"
      ? { host, port, family: 0, tls: tls ? { servername: isIP(host) ? undefined : host } : undefined }
      : {
          sentinels: nodes,
          sentinelRetryStrategy: retryMs,
          sentinelCommandTimeout: silenceMs,
          failoverDetector: true,
          enableTLSForSentinelMode: tls,
          sentinelTLS: options.tls,
        };
  return new Redis({
    ...options,
    ...place,
    lazyConnect: true,
    retryStrategy: retryMs,
    // After a failover the old primary may live on as a replica. Only a new connection finds the new one.
    reconnectOnError: ({ message }) => message.startsWith("READONLY"),
  });
}

export async function connect(url: string): Promise<Client> {
  const client = createClient(url, "prompt");
  try {
    // The first error is the telling one, and with Sentinel `connect` itself would go on trying for ever.
    await new Promise((resolve, reject) => {
      client.once("error", reject);
      client.connect().then(resolve, reject);
    });
    return client;
  } catch (error) {
    client.disconnect();
    const cause = error instanceof Error && "lastNodeError" in error ? (error.lastNodeError ?? error) : error;
    const where = readRedisUrl(url).nodes.map(({ host, port }) => `${host}:${port}`);
    throw new HoldpointError(
      "unavailable",
      `Cannot use Redis at ${where} (${messageOf(cause).replace(/\.$/, "")}): start it, or correct REDIS_URL.`,
    );
  }
}

/** Each node that holds data. */
export function primariesOf(client: Client): Redis[] {
  return client instanceof Cluster ? client.nodes("master") : [client];
}

const passingFaults =
  /^(Stream isn't writeable|Connection is closed|Reached the max retries|Socket timeout|Command aborted|Cluster isn't ready|Too many Cluster redirections|None of startup nodes|All sentinels are|LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|MOVED|ASK|NOREPLICAS|UNBLOCKED|BUSY|OOM|MISCONF)/;

/** The last two are how Redis 7.0 and later versions word it for a command within a script. */
const denials = /^(NOPERM|ERR The user executing the script|ERR ACL failure in script)/;

/** Whether the Redis user lacks a permission. */
export function isDenied(error: unknown): boolean {
  return error instanceof Error && denials.test(error.message);
}

/** Whether Redis is away, full, moving a slot or denying its user something, so that the same command may work later. */
export function isUnavailable(error: unknown): boolean {
  return (error instanceof Error && passingFaults.test(error.message)) || isDenied(error);
}
