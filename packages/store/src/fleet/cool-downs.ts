import { clock } from "../clock.ts";
import type { Store } from "../store.ts";

/**
 * Tracks until when each model must not be called after a 429. Every worker keeps a copy, so that a step needs no round
 * trip to Redis to check it.
 */
export class CoolDowns {
  private readonly store: Store;
  private readonly key: string;
  private readonly until = new Map<string, number>();
  readonly close: () => void;

  constructor(store: Store) {
    this.store = store;
    this.key = store.keys.shared("cool-downs");
    this.close = store.pubsub.subscribe("cool-downs", () => void this.read().catch(() => {}));
  }

  endOf(model: string): number {
    return this.until.get(model) ?? 0;
  }

  begin(model: string, until: number): void {
    this.extend(model, until);
    // The broadcast waits for the write, because on a cluster it could otherwise arrive first.
    this.store.redis
      .zadd(this.key, "GT", until, model)
      .then(() => this.store.pubsub.publish("cool-downs", ""))
      .catch(() => {});
  }

  async read(): Promise<void> {
    const { redis } = this.store;
    for (const model of await redis.zrangebyscore(this.key, clock.now(), "+inf")) {
      this.extend(model, Number(await redis.zscore(this.key, model)));
    }
  }

  private extend(model: string, until: number): void {
    this.until.set(model, Math.max(until, this.endOf(model)));
  }
}
