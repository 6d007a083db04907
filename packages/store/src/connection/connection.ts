import { isIP } from "node:net";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { Cluster, Redis, type RedisOptions } from "ioredis";
import { readRedisUrl } from "./redis-url.ts";
import { withReshardGuard } from "./resharding.ts";
import { corkWrites } from "./write-batching.ts";

export type Client = Redis | Cluster;

/** How long Redis may stay silent before it counts as unavailable. */
export const silenceMs = 3_000;

const styles = {
  /** Fails immediately while Redis is unavailable, and never resends a command by itself. */
  failFast: {
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    socketTimeout: silenceMs,
  },
  /** Waits for Redis to come back, as BullMQ's workers and subscriptions need. */
  waiting: { maxRetriesPerRequest: null, socketTimeout: silenceMs },
} satisfies Record<string, RedisOptions>;

/** A worker that stays disconnected for long counts as dead, so it tries again quickly. */
function retryMs(tries: number): number {
  return Math.min(tries * 50, 200);
}

export function createClient(url: string, style: keyof typeof styles): Client {
  const client = clientFor(url, style);
  // Commands report their own failures. Without this listener, ioredis would print every failed reconnection.
  client.on("error", () => {});
  if (client instanceof Cluster) withReshardGuard(client).on("+node", corkWrites);
  else corkWrites(client);
  return client;
}

/** Gives each connection that BullMQ makes from `client` its own limit on silence, and passes it to `onCopy`. */
export function onDuplicate(client: Client, socketTimeout: number, onCopy: (copy: Client) => void): void {
  const duplicate: (...args: never[]) => Client = client.duplicate.bind(client);
  const watched = (...args: never[]): Client => {
    const copy = duplicate(...args);
    Object.assign((copy instanceof Cluster ? copy.options.redisOptions : copy.options) ?? {}, {
      socketTimeout,
    });
    onCopy(copy);
    return copy;
  };
  Object.assign(client, { duplicate: watched });
}

function clientFor(url: string, style: keyof typeof styles): Client {
  const { topology, nodes, tls, ...login } = readRedisUrl(url);
  const [{ host, port }] = nodes;
  const options = {
    ...styles[style],
    ...login,
    connectTimeout: silenceMs,
    tls: tls ? {} : undefined,
    // With this on, ioredis swaps connections silently, which could separate a commit from its WAIT. An ordinary
    // reconnection handles maintenance too.
    maintNotifications: "disabled",
  } satisfies RedisOptions;

  if (topology === "cluster") {
    return new Cluster(nodes, {
      redisOptions: options,
      lazyConnect: true,
      clusterRetryStrategy: retryMs,
      slotsRefreshInterval: 2_000,
      // TLS certificates are issued for host names, so the names must not be resolved to addresses here.
      dnsLookup: tls ? (name, done) => done(null, name) : undefined,
      ...(style === "failFast" && {
        enableOfflineQueue: false,
        retryDelayOnFailover: 0,
        retryDelayOnClusterDown: 0,
      }),
    });
  }
  const address: RedisOptions =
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
    ...address,
    lazyConnect: true,
    retryStrategy: retryMs,
    // After a failover the old primary may become a replica. Only reconnecting finds the new primary.
    reconnectOnError: ({ message }) => message.startsWith("READONLY"),
  });
}

export async function connect(url: string): Promise<Client> {
  const client = createClient(url, "failFast");
  try {
    // The first error explains the failure best. With Sentinel, `connect` alone would also retry for ever.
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

const transientErrors =
  /^(Stream isn't writeable|Connection is closed|Reached the max retries|Socket timeout|Command aborted|Cluster isn't ready|Too many Cluster redirections|None of startup nodes|All sentinels are|LOADING|READONLY|MASTERDOWN|CLUSTERDOWN|TRYAGAIN|MOVED|ASK|NOREPLICAS|UNBLOCKED|BUSY|OOM|MISCONF)/;

/** The two `ERR` messages are how Redis 7.0 and later versions report a denied command inside a script. */
const denials = /^(NOPERM|ERR The user executing the script|ERR ACL failure in script)/;

/** Whether the Redis user lacks a permission. */
export function isDenied(error: unknown): boolean {
  return error instanceof Error && denials.test(error.message);
}

/** Whether Redis has reached its `maxmemory`. It then refuses what would use more, and still lets keys be deleted. */
export function isFull(error: unknown): boolean {
  return error instanceof Error && error.message.startsWith("OOM");
}

/** Whether the same command may work later: Redis is down, full, moving a slot, or denying its user a permission. */
export function isUnavailable(error: unknown): boolean {
  return (error instanceof Error && transientErrors.test(error.message)) || isDenied(error);
}
