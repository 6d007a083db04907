import { z } from "zod";
import { lua } from "../lua/index.ts";
import { contactQueue, threadQueue } from "../queue/queues.ts";
import type { Store } from "../store.ts";
import { listWorkers, type WorkerPresence, withdrawWorker, workerTopic } from "./presence.ts";

const lookEveryMs = 250;
const lookAloneMs = 1_500;
/** A worker counts as dead once it has had no connection for this share of its lease, and for this long at least. */
const shareOfLease = 0.15;
const shortestAbsenceMs = 1_500;

export interface Look {
  /** Whether this worker's own subscription was seen. If not, it must show by its presence that it is alive. */
  isSeen: boolean;
  dead: { worker: WorkerPresence; records: number }[];
}

/**
 * Ends the leases of a killed worker early. The system closes such a worker's connections at once, and so its
 * subscription is gone. A worker that is only blocked keeps its subscription, and one that reconnects gets it back.
 */
export class DeadWorkers {
  /** How long to wait before the next look. It is longer while this is the only worker. */
  pauseMs = lookEveryMs;
  private readonly store: Store;
  private readonly ownId: string;
  /** For each worker without a subscription: its last announcement, and how many looks have found no newer one. */
  private absent = new Map<string, { seenAt: number; looks: number }>();

  constructor(store: Store, ownId: string) {
    this.store = store;
    this.ownId = ownId;
  }

  async look(): Promise<Look> {
    const { redis, keys, pubsub } = this.store;
    // Only looks in a row count, so an error or an early return starts every count again.
    const before = this.absent;
    this.absent = new Map();
    const others = (await redis.smembers(keys.shared("workers"))).filter((id) => id !== this.ownId);
    this.pauseMs = others.length === 0 ? lookAloneMs : lookEveryMs;
    if (others.length === 0) return { isSeen: true, dead: [] };
    const [own, ...counts] = await pubsub.countSubscribers([this.ownId, ...others].map(workerTopic));
    // Where a worker cannot see its own subscription, as behind some proxies, a missing one proves nothing.
    if (!own) return { isSeen: false, dead: [] };
    const missing = others.filter((_, index) => counts[index] === 0);
    const dead: Look["dead"] = [];
    for (const worker of missing.length > 0 ? await listWorkers(this.store) : []) {
      const { id, seenAt, leaseMs } = worker;
      if (leaseMs === undefined || !missing.includes(id)) continue;
      const last = before.get(id);
      const looks = last?.seenAt === seenAt ? last.looks + 1 : 0;
      if (looks * lookEveryMs < Math.max(shortestAbsenceMs, leaseMs * shareOfLease))
        this.absent.set(id, { seenAt, looks });
      else dead.push({ worker, records: await this.endLeases(worker, leaseMs) });
    }
    return { isSeen: true, dead };
  }

  private async endLeases({ id, agents }: WorkerPresence, leaseMs: number): Promise<number> {
    const { redis, keys } = this.store;
    const counts = await Promise.all(
      [contactQueue, ...agents.map(threadQueue)].flatMap((queue) =>
        keys.partitions.map((base) => lua.endLeases(redis, base, [queue, id, leaseMs])),
      ),
    );
    await withdrawWorker(this.store, id);
    return counts.reduce<number>((sum, count) => sum + z.number().parse(count), 0);
  }
}
