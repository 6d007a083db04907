import { HoldpointError } from "@holdpoint/core";

export interface RedisTarget {
  topology: "single" | "cluster" | "sentinel";
  nodes: [{ host: string; port: number }, ...{ host: string; port: number }[]];
  tls: boolean;
  username?: string;
  password?: string;
  db: number;
  /** With Sentinel: the primary's name, and the sentinels' own credentials. */
  name?: string;
  sentinelUsername?: string;
  sentinelPassword?: string;
}

const form =
  /^redis(s)?(?:\+(cluster|sentinel))?:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?([^/?#@]+)([^?#]*)(?:\?(.*))?$/;

export function readRedisUrl(url: string): RedisTarget {
  try {
    const [, tls, topology = "single", username, password, hosts = "", path = "", query] =
      form.exec(url) ?? [];
    const [first, ...others] = hosts.split(",").map((node) => {
      const { hostname, port } = new URL(`redis://${node}`);
      return {
        host: hostname.replace(/^\[|\]$/g, ""),
        port: Number(port) || (topology === "sentinel" ? 26_379 : 6_379),
      };
    });
    const parts = path.split("/").filter(Boolean).map(decodeURIComponent);
    const name = topology === "sentinel" ? parts.shift() : undefined;
    const db = Number(parts[0] ?? 0);
    const isComplete =
      topology === "single" ? others.length === 0 : topology === "cluster" ? db === 0 : name !== undefined;
    if (first?.host && others.every(({ host }) => host) && isComplete && Number.isInteger(db)) {
      const options = new URLSearchParams(query);
      return {
        topology: topology as RedisTarget["topology"],
        nodes: [first, ...others],
        tls: Boolean(tls),
        username: decodeURIComponent(username ?? "") || undefined,
        password: decodeURIComponent(password ?? "") || undefined,
        db,
        name,
        sentinelUsername: options.get("sentinelUsername") ?? undefined,
        sentinelPassword: options.get("sentinelPassword") ?? undefined,
      };
    }
  } catch {
    // The error below reports this without quoting the URL, which may contain a password.
  }
  throw new HoldpointError(
    "bad_setting",
    "REDIS_URL must look like redis://[user:password@]host:port, redis+cluster://host:port,host:port or redis+sentinel://host:port,host:port/name.",
  );
}
