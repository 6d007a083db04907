import type { Store } from "../store.ts";

/** The threads that are running as their worker's only suspect. A mark outlives a worker that dies. */
export class IsolatedThreads {
  private readonly store: Store;
  private readonly key: string;

  constructor(store: Store) {
    this.store = store;
    this.key = store.keys.shared("trials");
  }

  async begin(threadId: string): Promise<void> {
    await this.store.redis.sadd(this.key, threadId);
  }

  /** Whether the thread was on trial. */
  async end(threadId: string): Promise<boolean> {
    return (await this.store.redis.srem(this.key, threadId)) === 1;
  }
}
