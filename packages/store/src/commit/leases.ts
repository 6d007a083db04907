import { compiled } from "@holdpoint/core";
import { z } from "zod";
import type { PubSub } from "../connection/pubsub.ts";
import { workerTopic } from "../fleet/presence.ts";
import { formatVersion } from "../format/format.ts";
import { type RecordName, randomId, recordName } from "../format/ids.ts";
import { type RedisKeys, unqualified } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import { listsTopic } from "../records/topics.ts";
import { LogCache } from "./log-cache.ts";
import type { Write } from "./plan.ts";
import type { RawRecord, Records } from "./records.ts";

/** One worker's ownership of one record, from the claim to the release. */
export interface Lease {
  readonly name: RecordName;
  readonly tenant: string | undefined;
  readonly queue: string;
  readonly owner: string;
  /** The latest version of the record that the owner knows of. */
  version: number;
  /** When the lease was requested, by `performance.now()`. Redis cannot have granted it any earlier. */
  readonly askedAt: number;
  /** Called when the record may have changed, or may have been lost. */
  onChange(): void;
}

export interface Claim {
  lease: Lease;
  record: RawRecord;
  /** Returns the events after the last summary, as they are stored. */
  readLog(): Promise<string[]>;
  /** The previous owner did not release the record: its lease ran out. */
  takenOver: boolean;
}

const [text, number] = [z.string(), z.number()];
const qualifiedName = text
  .transform(unqualified)
  .pipe(z.object({ tenant: text.optional(), name: recordName }));
const claimReply = z.tuple([
  number,
  z.array(z.tuple([qualifiedName, text, number, text, text, text, number, number, z.array(text).nullable()])),
]);
const renewReply = z.array(z.number());
const renewalsPerLease = 4;
/** Redis serves nobody else during a claim, so it is kept short. */
const claimsPerCall = 100;

function noop(): void {}

/** All the leases of one worker, renewed together. */
export class Leases {
  readonly workerId = randomId(10);
  private readonly records: Records;
  private readonly pubsub: PubSub;
  private readonly leaseMs: number;
  private readonly active = new Map<string, Lease>();
  readonly logs = new LogCache();
  private readonly timer: NodeJS.Timeout;
  private readonly unsubscribe: () => void;
  /** How many records this worker has claimed from each queue. */
  private readonly served = new Map<string, number>();
  private owners = 0;

  constructor(records: Records, pubsub: PubSub, leaseMs: number) {
    this.records = records;
    this.pubsub = pubsub;
    this.leaseMs = leaseMs;
    this.timer = setInterval(() => void this.renew(), leaseMs / renewalsPerLease);
    // Leases are renewed on reconnecting. After an outage they have all run out, and a new worker could take them.
    records.redis.on("ready", () => void this.renew());
    this.unsubscribe = pubsub.subscribe(workerTopic(this.workerId), (owner) =>
      this.active.get(owner)?.onChange(),
    );
  }

  /** Claims as many of a partition's queued records as there is `room` for, and says whether any are left. */
  claimQueued(
    queue: string,
    partition: string,
    room: number,
  ): Promise<{ claims: Claim[]; hasMore: boolean }> {
    return this.ask(queue, partition, Math.min(room, claimsPerCall), []);
  }

  /** Claims one record, even if it is not queued. Returns undefined if it no longer exists, or has a live owner. */
  async claim(keys: RedisKeys, name: RecordName, queue: string): Promise<Claim | undefined> {
    return (await this.ask(queue, keys.partitionOf(name), 1, [keys.qualified(name)])).claims[0];
  }

  /** Makes a write claim the record that it creates. Call the returned function once the commit has been stored. */
  claimWith(write: Write): () => Claim {
    const { name, queue, state = "", version } = write;
    const lease = {
      name,
      tenant: write.change?.after.tenant,
      queue,
      owner: this.newOwner(),
      version,
      askedAt: performance.now(),
      onChange: noop,
    };
    write.claim = { owner: lease.owner, leaseMs: this.leaseMs };
    return () => {
      this.active.set(lease.owner, lease);
      const record = { state, version, format: formatVersion, owned: true };
      return { lease, record, readLog: async () => write.events ?? [], takenOver: false };
    };
  }

  /** Stops renewing. Unless the record was released by a commit, its lease now runs out. */
  drop(lease: Lease): void {
    this.active.delete(lease.owner);
  }

  close(): void {
    clearInterval(this.timer);
    this.unsubscribe();
  }

  private newOwner(): string {
    return `${this.workerId}.${++this.owners}`;
  }

  private async ask(
    queue: string,
    partition: string,
    room: number,
    only: string[],
  ): Promise<{ claims: Claim[]; hasMore: boolean }> {
    const askedAt = performance.now();
    const served = this.served.get(queue) ?? 0;
    const args = [queue, `${this.newOwner()}-`, this.leaseMs, room, served, ...only];
    const [hasMore, rows] = compiled(claimReply).parse(await lua.claim(this.records.redis, partition, args));
    this.served.set(queue, served + rows.length);
    const claims = rows.map(
      ([{ tenant, name }, owner, version, format, state, status, takenOver, skip, log]): Claim => {
        const lease = { name, tenant, queue, owner, version, askedAt, onChange: noop };
        this.active.set(owner, lease);
        // A claim makes a queued thread a running one, without a commit.
        if (name.startsWith("thread:")) this.pubsub.publishSoon(listsTopic(tenant), "threads");
        return {
          lease,
          record: { state, version, format: Number(format), owned: true, isSetAside: status === "failed" },
          readLog: async () => log ?? this.logs.read(this.records.forTenant(tenant), name, skip, version),
          takenOver: takenOver === 1,
        };
      },
    );
    return { claims, hasMore: hasMore === 1 };
  }

  private async renew(): Promise<void> {
    const { redis, keys } = this.records;
    const all = [...this.active.values()];
    const renewals = keys.partitions.map(async (base) => {
      const leases = all.filter(({ name }) => keys.partitionOf(name) === base);
      if (leases.length === 0) return;
      const args = leases.flatMap(({ name, tenant, queue, owner }) => [
        keys.forTenant(tenant).qualified(name),
        queue,
        owner,
      ]);
      const versions = renewReply.parse(await lua.renew(redis, base, [this.leaseMs, ...args]));
      // Comparing versions also tells an owner about a change whose broadcast was lost.
      for (const [index, lease] of leases.entries()) if (versions[index] !== lease.version) lease.onChange();
    });
    // Failures are ignored. While Redis is down nobody else can claim a record, and the next renewal tries again.
    await Promise.allSettled(renewals);
  }
}
