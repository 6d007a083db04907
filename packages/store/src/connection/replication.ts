import { Cluster, Command, type Redis } from "ioredis";
import type { Client } from "./connection.ts";
import { absentKeyBeside } from "./resharding.ts";

const waitMs = 1_000;

interface Wait {
  stream: Redis["stream"];
  isSent: boolean;
  confirmed: Promise<void>;
}

/** Holds back the acknowledgement of a commit until replicas have it too, so that a failover cannot lose it. */
export class Replication {
  private readonly redis: Client;
  private readonly replicas: number;
  private readonly latest = new WeakMap<Redis, Wait>();

  constructor(redis: Client, replicas: number) {
    this.redis = redis;
    this.replicas = replicas;
  }

  /** Must be called right after the commit is sent. */
  async confirm(partition: string): Promise<void> {
    const node = this.nodeOf(partition);
    // A commit to a slot that is moving ends up on another node, so a WAIT on this node would prove nothing. This
    // EXISTS fails in exactly that case, because the node refuses to look up the two keys.
    const isStillHere = this.redis.isCluster && node.exists(partition, absentKeyBeside(partition));
    await Promise.all([isStillHere, this.nextWait(node, partition)]);
  }

  /**
   * WAIT blocks its connection, so each node gets one WAIT at a time, which confirms all the commits sent before it. If
   * replicas are down, other commands are therefore delayed by a second at most.
   */
  private nextWait(node: Redis, partition: string): Promise<void> {
    const last = this.latest.get(node);
    if (last && !last.isSent && last.stream === node.stream) return last.confirmed;
    const send = (): Promise<void> => {
      next.isSent = true;
      // WAIT only confirms the writes that were sent over the same connection.
      if (node.stream !== next.stream)
        throw new Error("NOREPLICAS The connection broke before a write was confirmed");
      return this.wait(node, partition);
    };
    const confirmed = Promise.resolve(last?.confirmed).then(send, send);
    const next: Wait = { stream: node.stream, isSent: false, confirmed };
    this.latest.set(node, next);
    return confirmed;
  }

  private async wait(node: Redis, partition: string): Promise<void> {
    // A commit that is sent again writes nothing, and without a write WAIT would have nothing to wait for.
    const [, count] = await Promise.all([
      node.set(`${partition}confirming`, 1, "PX", waitMs),
      node.wait(this.replicas, waitMs),
    ]);
    if (count < this.replicas)
      throw new Error(`NOREPLICAS ${count} of ${this.replicas} replicas confirmed a write`);
  }

  private nodeOf(key: string): Redis {
    if (!(this.redis instanceof Cluster)) return this.redis;
    const [address] = this.redis.slots[new Command("get", [key]).getSlot() ?? 0] ?? [];
    const node = this.redis
      .nodes("master")
      .find(({ options }) => `${options.host}:${options.port}` === address);
    if (!node) throw new Error("CLUSTERDOWN A partition has no primary");
    return node;
  }
}
