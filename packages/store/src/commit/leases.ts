import { z } from "zod";
import type { PubSub } from "../connection/pubsub.ts";
import { formatVersion } from "../format/format.ts";
import { type RecordName, randomId } from "../format/ids.ts";
import { lua } from "../lua/index.ts";
import type { Write } from "./plan.ts";
import type { RawRecord, Records } from "./records.ts";

/** One worker's hold on one record, from a claim to its release. */
export interface Lease {
  readonly name: RecordName;
  readonly queue: string;
  readonly owner: string;
  /** The version that the holder knows of. */
  version: number;
  /** By `performance.now()`, and no later than Redis granted it. */
  readonly askedAt: number;
  /** Called when the record may have changed, or may have been lost. */
  onChange(): void;
}

export interface Claim {
  lease: Lease;
  record: RawRecord;
  log: string[];
  /** The last owner fell silent instead of letting go. */
  takenOver: boolean;
}

const claimReply = z.tuple([z.string(), z.string(), z.string(), z.number(), z.array(z.string())]).nullable();
const renewReply = z.array(z.number());
const renewalsPerLease = 4;

/** All the leases of one worker, renewed together. */
export class Leases {
  readonly workerId = randomId(10);
  private readonly records: Records;
  private readonly leaseMs: number;
  private readonly active = new Map<string, Lease>();
  private readonly timer: NodeJS.Timeout;
  private readonly unsubscribe: () => void;
  private claims = 0;

  constructor(records: Records, pubsub: PubSub, leaseMs: number) {
    this.records = records;
    this.leaseMs = leaseMs;
    this.timer = setInterval(() => void this.renew(), leaseMs / renewalsPerLease);
    // After an outage every lease has run out, and a worker that starts just then would take them.
    records.redis.on("ready", () => void this.renew());
    this.unsubscribe = pubsub.subscribe(`worker:${this.workerId}`, (owner) =>
      this.active.get(owner)?.onChange(),
    );
  }

  /** Undefined when the record is gone, or has a live owner. */
  async claim(name: RecordName, queue: string): Promise<Claim | undefined> {
    const { redis, keys } = this.records;
    const lease = this.leaseOn(name, queue);
    const { owner } = lease;
    const reply = claimReply.parse(
      await lua.claim(redis, keys.partitionOf(name), [name, queue, owner, this.leaseMs]),
    );
    if (!reply) return undefined;
    const [version, format, state, takenOver, log] = reply;
    lease.version = Number(version);
    this.active.set(owner, lease);
    const record = { state, version: lease.version, format: Number(format), owned: true };
    return { lease, record, log, takenOver: takenOver === 1 };
  }

  /** Has a commit claim the record that it creates. Returns what to call once that has been stored. */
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
      // This is also how a holder hears of a signal whose notice was lost.
      for (const [index, lease] of leases.entries()) if (versions[index] !== lease.version) lease.onChange();
    });
    // While Redis is away nobody can take a record, so there is nothing to do but try again.
    await Promise.allSettled(renewals);
  }
}
