import { priority, type ThreadState } from "@holdpoint/core";
import { z } from "zod";
import { randomId, recordName, sha256 } from "../format/ids.ts";
import { unqualified } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import { threadQueue } from "../queue/queues.ts";
import type { Store } from "../store.ts";

export interface LimitRequest {
  /** What is limited, such as a tool and a customer. Everything with this name shares the limits. */
  name: string;
  thread: ThreadState;
  /** Identifies this use. Asking again for a use that was already admitted does not count twice. */
  use: string;
  /** Makes every admission count, even for the same `use`. Then `use` only keeps a place in the waiting line. */
  countsAgain?: boolean;
  perMinute?: number;
  perHour?: number;
  tokensPerMinute?: number;
  /** An estimate of the tokens, which `release` corrects. */
  tokens?: number;
  inFlight?: number;
}

export type Admission = { waitMs: number } | { release(tokensUsed?: number): void };

const waiters = z.array(z.string());

/** A thread counts as this much older than one of the next lower priority, which is therefore not passed over for ever. */
const priorityStepMs = 3_600_000;

/** Limits that hold across all workers. Higher priorities go first, then older threads. */
export class Limiter {
  private readonly store: Store;
  private readonly leaseMs: number;

  constructor(store: Store, leaseMs: number) {
    this.store = store;
    this.leaseMs = leaseMs;
  }

  async take({ name, thread, countsAgain, ...ticket }: LimitRequest): Promise<Admission> {
    const { perMinute, perHour, tokensPerMinute, tokens = 0, inFlight } = ticket;
    if (!(perMinute || perHour || tokensPerMinute || inFlight)) return { release: () => {} };
    const { redis, keys } = this.store;
    // The name is hashed, because it can contain text from a model.
    const base = `${keys.prefix}:{limit-${sha256(name).slice(0, 24)}}:`;
    const place = priority.options.indexOf(thread.priority) * priorityStepMs + thread.createdAt;
    const waiter = `${thread.agent} ${keys.forTenant(thread.tenant).qualified(`thread:${thread.id}`)} ${ticket.use}`;
    const use = countsAgain ? randomId() : ticket.use;
    const plan = JSON.stringify({ ...ticket, use, tokens, place, waiter, leaseMs: this.leaseMs });
    const waitMs = z.number().parse(await lua.limitTake(redis, base, [plan]));
    if (waitMs > 0) return { waitMs };

    // An in-flight slot is a lease, so that the slots of a dead worker are freed. It expires by Redis's clock.
    const renew = (): void => {
      lua.limitRenew(redis, base, [use, this.leaseMs]).catch(() => {});
    };
    const timer = inFlight ? setInterval(renew, this.leaseMs / 4) : undefined;
    return {
      release: (tokensUsed = tokens) => {
        clearInterval(timer);
        if (!inFlight && !tokensPerMinute) return;
        lua
          .limitRelease(redis, base, [
            use,
            tokensPerMinute ? Math.round(tokensUsed - tokens) : 0,
            inFlight ?? 0,
          ])
          .then((reply) => this.wake(waiters.parse(reply)))
          .catch(() => {});
      },
    };
  }

  private async wake(admissible: string[]): Promise<void> {
    const { redis, keys, queues } = this.store;
    const woken = admissible.map(async (waiter) => {
      const [agent = "", qualified = ""] = waiter.split(" ");
      // A waiter of the first release has only an id, and finds its turn by its timer.
      const name = recordName.safeParse(unqualified(qualified).name).data;
      if (!name) return;
      const [queue, partition] = [threadQueue(agent), keys.partitionOf(name)];
      if (await lua.hasten(redis, partition, [queue, qualified])) queues.wake(queue, partition);
    });
    await Promise.all(woken);
  }
}
