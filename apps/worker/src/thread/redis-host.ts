import type { Human, ThreadEvent } from "@holdpoint/core";
import { RedisMemory } from "@holdpoint/memory";
import type { Embedder } from "@holdpoint/models";
import type { Host } from "@holdpoint/runtime";
import { CoolDowns, Limiter, type Store } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Lifecycle } from "../lifecycle.ts";

/**
 * The host of a real worker. It gives effects the limits, directory, logs and memory that the fleet shares in Redis.
 */
export class RedisHost implements Host {
  readonly limiter: Limiter;
  readonly coolDowns: CoolDowns;
  readonly files: Host["files"];
  readonly lines: Store["lines"];
  private readonly store: Store;
  private readonly logger: Logger;
  private readonly memories = new Map<string, RedisMemory>();

  constructor(store: Store, lifecycle: Lifecycle) {
    const { leaseMs, logger } = lifecycle;
    this.files = {
      read: (file) => lifecycle.retryUntilRedisIsBack(() => store.files.read(file)),
      async save(threadId, file, blob): Promise<void> {
        // Writing again would make the file expire, so that is not retried together with the hold.
        await lifecycle.retryUntilRedisIsBack(() => store.files.save(file, blob.stream()));
        await lifecycle.retryUntilRedisIsBack(() => store.files.hold(threadId, [file.id]));
      },
    };
    this.store = store;
    this.logger = logger;
    this.lines = store.lines;
    this.limiter = new Limiter(store, leaseMs);
    this.coolDowns = new CoolDowns(store);
  }

  publish(threadId: string, message: string): void {
    this.store.pubsub.publish(`thread:${threadId}`, message);
  }

  humans(names?: readonly string[]): Promise<Human[]> {
    return names ? this.store.humans.named(names) : this.store.humans.all();
  }

  events(threadId: string): Promise<ThreadEvent[]> {
    return this.store.threads.events(threadId);
  }

  /** Agents with the same embedder share one cache of vectors. */
  memory(embedder: Embedder): RedisMemory {
    const memory =
      this.memories.get(embedder.name) ??
      new RedisMemory(this.store, embedder, { onWarning: (message) => this.logger.warn(message) });
    this.memories.set(embedder.name, memory);
    return memory;
  }

  close(): void {
    this.coolDowns.close();
    for (const memory of this.memories.values()) memory.close();
  }
}
