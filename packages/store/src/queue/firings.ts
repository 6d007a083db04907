import { HoldpointError, hasEnded, isRefusal } from "@holdpoint/core";
import { z } from "zod";
import { decode } from "../format/format.ts";
import { threadIdFor } from "../format/ids.ts";
import { indexedAs } from "../format/indexes.ts";
import { lua } from "../lua/index.ts";
import type { Store } from "../store.ts";
import { type Firing, Schedules } from "./schedules.ts";

const history = z.object({
  /** The time of the latest firing that has been started or skipped. */
  through: z.number(),
  /** The idempotency key of a firing that has been allowed to start, and whose thread may not exist yet. */
  starting: z.string().optional(),
  /** The schedule's latest threads, oldest first. Those that have ended stay, because they can be continued. */
  threads: z.array(z.string()),
});
type History = z.infer<typeof history>;

/** `running` is the thread that was in the way. There is none for a firing that comes again, or after a later one. */
export type FiringOutcome = { threadId: string } | { skipped: true; running?: string };

/** Starts the schedule's task under an idempotency key. */
type Start = (key: string) => Promise<unknown>;

const threadsRemembered = 100;
const triesPerFiring = 100;

/**
 * Decides which firings start a thread. A schedule's threads lie in different partitions, so no commit can check them
 * all. Instead each schedule has a history, which a worker can replace only if it is still as that worker read it.
 */
export class Firings {
  private readonly store: Store;
  private readonly key: string;

  constructor(store: Store) {
    this.store = store;
    this.key = store.keys.shared("firings");
  }

  /** It is safe to take a firing again, also after a crash halfway through. */
  async take(firing: Firing, start: Start): Promise<FiringOutcome> {
    const row = await new Schedules(this.store).table.find(firing.schedule);
    const skips = row?.overlap === "skip";
    const threadId = threadIdFor(firing.key);
    if (!skips) await start(firing.key);
    if (!row) return { threadId };

    for (let tries = 0; tries < triesPerFiring; tries++) {
      const text = (await this.store.redis.hget(this.key, firing.schedule)) ?? "";
      const known = text
        ? decode(history, text, `The history of the schedule "${firing.schedule}"`)
        : { through: 0, threads: [] };
      const replaceWith = (next: History): Promise<boolean> => this.swap(firing.schedule, text, next);
      const through = Math.max(known.through, firing.at);
      if (known.threads.some((id) => id === threadId)) return { threadId };

      if (!skips) {
        // The thread is remembered all the same, in case a deploy turns skipping on while it runs.
        await replaceWith({ ...known, through, threads: withThread(known, firing.key) });
      } else if (known.starting !== undefined) {
        // Whoever finds a start unfinished finishes it, so a worker that dies here cannot block the schedule.
        await start(known.starting).catch(unlessStarted);
        await replaceWith({ through: known.through, threads: withThread(known, known.starting) });
      } else {
        const running = await this.findRunning(row.tenant, known.threads);
        if (running === undefined && firing.at > known.through)
          await replaceWith({ ...known, through, starting: firing.key });
        else if (await replaceWith({ ...known, through })) return { skipped: true, running };
      }
    }
    throw new HoldpointError("unavailable", `Too many firings of "${firing.schedule}" at once.`);
  }

  private async swap(schedule: string, read: string, next: History): Promise<boolean> {
    return (await lua.swap(this.store.redis, this.key, [schedule, read, JSON.stringify(next)])) === 1;
  }

  /** A thread that has been deleted counts as ended. */
  private async findRunning(tenant: string | undefined, threadIds: string[]): Promise<string | undefined> {
    const { redis, keys } = this.store.forTenant(tenant);
    const indexes = await Promise.all(
      threadIds.map((id) => redis.hget(keys.record(`thread:${id}`), "indexes")),
    );
    return threadIds.find((_, position) => {
      const { status } = indexedAs(indexes[position]);
      return status !== undefined && !hasEnded(status);
    });
  }
}

function withThread({ threads }: History, key: string): string[] {
  return [...new Set([...threads, threadIdFor(key)])].slice(-threadsRemembered);
}

/** A conflict means that the thread exists, with the input that the schedule had at the time. */
function unlessStarted(error: unknown): void {
  if (!isRefusal(error, "conflict")) throw error;
}
