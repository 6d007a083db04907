import { hash } from "node:crypto";
import { z } from "zod";
import type { PubSub } from "../connection/pubsub.ts";
import { formatVersion } from "../format/format.ts";
import { type RecordName, randomId } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import { LogCache } from "./log-cache.ts";
import type { Write } from "./plan.ts";
import type { RawRecord, Records } from "./records.ts";

/** One worker's ownership of one record, from the claim to the release. */
export interface Lease {
  readonly name: RecordName;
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
  log: string[];
  /** The previous owner did not release the record: its lease ran out. */
  takenOver: boolean;
}

const claimReply = z
  .tuple([z.string(), z.string(), z.string(), z.number(), z.array(z.string()), z.number(), z.number()])
  .nullable();
const renewReply = z.array(z.number());
const renewalsPerLease = 4;

/** All the leases of one worker, renewed together. */
export class Leases {
  readonly workerId = randomId(10);
  private readonly records: Records;
  private readonly leaseMs: number;
  private readonly active = new Map<string, Lease>();
  readonly logs = new LogCache();
  private readonly timer: NodeJS.Timeout;
  private readonly unsubscribe: () => void;
  private claims = 0;

  constructor(records: Records, pubsub: PubSub, leaseMs: number) {
    this.records = records;
    this.leaseMs = leaseMs;
    this.timer = setInterval(() => void this.renew(), leaseMs / renewalsPerLease);
    // Leases are renewed on reconnecting. After an outage they have all run out, and a new worker could take them.
    records.redis.on("ready", () => void this.renew());
    this.unsubscribe = pubsub.subscribe(`worker:${this.workerId}`, (owner) =>
      this.active.get(owner)?.onChange(),
    );
  }

  /** Returns undefined if the record no longer exists, or has a live owner. */
  async claim(name: RecordName, queue: string): Promise<Claim | undefined> {
    const { redis, keys } = this.records;
    const lease = this.leaseOn(name, queue);
    const { owner } = lease;
    const cached = this.logs.get(name);
    const known = cached
      ? [cached.from, cached.from + cached.lines.length - 1, hash("sha1", cached.lines.at(-1) ?? "")]
      : [];
    const reply = claimReply.parse(
      await lua.claim(redis, keys.partitionOf(name), [name, queue, owner, this.leaseMs, ...known]),
    );
    if (!reply) return undefined;
    const [version, format, state, takenOver, lines, skip, from] = reply;
    const log = cached && from > skip ? cached.lines.concat(lines) : lines;
    this.logs.set(name, { from: skip, lines: log });
    lease.version = Number(version);
    this.active.set(owner, lease);
    const record = { state, version: lease.version, format: Number(format), owned: true };
    return { lease, record, log, takenOver: takenOver === 1 };
  }

  /** Makes a write claim the record that it creates. Call the returned function once the commit has been stored. */
  claimWith(write: Write): () => Claim {
    const lease = this.leaseOn(write.name, write.queue);
    const { state = "", version, events: log = [] } = write;
    write.claim = { owner: lease.owner, leaseMs: this.leaseMs };
    return () => {
      lease.version = version;
      this.active.set(lease.owner, lease);
      return { lease, record: { state, version, format: formatVersion, owned: true }, log, takenOver: false };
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

  private leaseOn(name: RecordName, queue: string): Lease {
    const owner = `${this.workerId}.${++this.claims}`;
    return { name, queue, owner, version: 0, askedAt: performance.now(), onChange: () => {} };
  }

  private async renew(): Promise<void> {
    const { redis, keys } = this.records;
    const all = [...this.active.values()];
    const renewals = keys.partitions.map(async (base) => {
      const leases = all.filter(({ name }) => keys.partitionOf(name) === base);
      if (leases.length === 0) return;
      const args = leases.flatMap(({ name, queue, owner }) => [name, queue, owner]);
      const versions = renewReply.parse(await lua.renew(redis, base, [this.leaseMs, ...args]));
      // Comparing versions also tells an owner about a change whose broadcast was lost.
      for (const [index, lease] of leases.entries()) if (versions[index] !== lease.version) lease.onChange();
    });
    // Failures are ignored. While Redis is down nobody else can claim a record, and the next renewal tries again.
    await Promise.allSettled(renewals);
  }
}
