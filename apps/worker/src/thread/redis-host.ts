import type { Human } from "@holdpoint/core";
import { RedisMemory } from "@holdpoint/memory";
import type { Embedder } from "@holdpoint/models";
import type { Host } from "@holdpoint/runtime";
import { CoolDowns, Limiter, type Store, threadTopic } from "@holdpoint/store";
import type { Lifecycle } from "../lifecycle.ts";

/** What all of a worker's threads share: the fleet's limits, the directories of people, and memory. */
export class RedisHosts {
  readonly coolDowns: CoolDowns;
  private readonly limiter: Limiter;
  private readonly store: Store;
  private readonly lifecycle: Lifecycle;
  private readonly memories = new Map<string, RedisMemory>();

  constructor(store: Store, lifecycle: Lifecycle) {
    this.store = store;
    this.lifecycle = lifecycle;
    this.limiter = new Limiter(store, lifecycle.leaseMs);
    this.coolDowns = new CoolDowns(store);
  }

  /** The host of one tenant's threads. */
  forTenant(tenant: string | undefined): Host {
    const { lifecycle, limiter, coolDowns } = this;
    const store = this.store.forTenant(tenant);
    return {
      limiter,
      coolDowns,
      lines: store.lines,
      files: {
        read: (file) => lifecycle.retryUntilRedisIsBack(() => store.files.read(file)),
        async save(threadId, file, blob): Promise<void> {
          // Writing again would make the file expire, so that is not retried together with the hold.
          await lifecycle.retryUntilRedisIsBack(() => store.files.save(file, blob.stream()));
          await lifecycle.retryUntilRedisIsBack(() => store.files.hold(threadId, [file.id]));
        },
      },
      publish: (threadId, message) => store.pubsub.publish(threadTopic(store.keys, threadId), message),
      humans(of, names): Promise<Human[]> {
        const { humans } = store.forTenant(of);
        return names ? humans.named(names) : humans.all();
      },
      events: (threadId) => store.threads.events(threadId),
      memory: (embedder) => this.memory(embedder),
    };
  }

  /** Agents with the same embedder share one cache of vectors. */
  private memory(embedder: Embedder): RedisMemory {
    const memory =
      this.memories.get(embedder.name) ??
      new RedisMemory(this.store, embedder, { onWarning: (message) => this.lifecycle.logger.warn(message) });
    this.memories.set(embedder.name, memory);
    return memory;
  }

  close(): void {
    this.coolDowns.close();
    for (const memory of this.memories.values()) memory.close();
  }
}
