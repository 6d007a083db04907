import type { Store } from "../store.ts";

/**
 * The threads that are suspected of crashing workers, and that a worker is now running as its only suspect. The set is
 * in Redis, so a mark survives the crash of the worker that made it.
 */
export class IsolatedThreads {
  private readonly store: Store;
  private readonly key: string;

  constructor(store: Store) {
    this.store = store;
    this.key = store.keys.shared("trials");
  }

  async begin(qualifiedId: string): Promise<void> {
    await this.store.redis.sadd(this.key, qualifiedId);
  }

  /** Removes the thread's mark, and returns whether it had one. */
  async end(qualifiedId: string): Promise<boolean> {
    return (await this.store.redis.srem(this.key, qualifiedId)) === 1;
  }
}
