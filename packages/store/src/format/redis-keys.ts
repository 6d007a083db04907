import { type RecordName, slotOf } from "./ids.ts";

/**
 * The names of Redis keys, as one tenant sees them. In each partition a tenant has a space of its own: all keys that
 * begin with its prefix. Whatever is read through these names can therefore only be that tenant's.
 */
export class RedisKeys {
  readonly prefix: string;
  readonly tenant: string | undefined;
  /** Empty for the data that belongs to no tenant. No id or name has a slash, so two spaces never overlap. */
  readonly tenantPrefix: string;
  /** The start of every key in each partition, whichever tenant it belongs to. */
  readonly partitions: readonly string[];
  private readonly database: number;

  constructor(prefix: string, partitions: number, database = 0, tenant?: string) {
    this.prefix = prefix;
    this.database = database;
    this.tenant = tenant;
    this.tenantPrefix = tenant === undefined ? "" : `t/${tenant}/`;
    this.partitions = Array.from({ length: partitions }, (_, index) => `${prefix}:{p${index}}:`);
  }

  forTenant(tenant: string | undefined): RedisKeys {
    return new RedisKeys(this.prefix, this.partitions.length, this.database, tenant);
  }

  /** The start of this tenant's keys in each partition. */
  get spaces(): string[] {
    return this.partitions.map((partition) => partition + this.tenantPrefix);
  }

  partitionOf(name: RecordName): string {
    return this.partitions[slotOf(name) % this.partitions.length] ?? "";
  }

  spaceOf(name: RecordName): string {
    return this.partitionOf(name) + this.tenantPrefix;
  }

  /** What something of this tenant's is called where all tenants meet, as they do in queues and broadcasts. */
  qualified(name: string): string {
    return this.tenantPrefix + name;
  }

  record(name: RecordName): string {
    return this.spaceOf(name) + name;
  }

  log(name: RecordName): string {
    return `${this.spaceOf(name)}log:${name}`;
  }

  /** The Redis key for data of the whole fleet, such as settings, agents and API keys. */
  shared(name: string): string {
    return `${this.prefix}:{shared}:${name}`;
  }

  /** The Redis key for data of this tenant that belongs to no thread, such as its humans. */
  ofTenant(name: string): string {
    return this.shared(this.qualified(name));
  }

  /** The pub/sub channel of a broadcast. It names the database, because all databases of a Redis share channels. */
  topic(name: string): string {
    return `${this.prefix}:notice:${this.database}:${name}`;
  }
}

/** The reverse of `qualified`. */
export function unqualified(qualified: string): { tenant?: string; name: string } {
  if (!qualified.startsWith("t/")) return { name: qualified };
  const end = qualified.indexOf("/", 2);
  return { tenant: qualified.slice(2, end), name: qualified.slice(end + 1) };
}
