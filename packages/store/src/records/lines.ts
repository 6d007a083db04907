import { type Arrival, type LinePart, limits } from "@holdpoint/core";
import { clock } from "../clock.ts";
import { skipBroken } from "../commit/load.ts";
import type { Records } from "../commit/records.ts";
import { lineIndex, partsOfEntry, unplacedIndex } from "../format/indexes.ts";
import type { Threads } from "./threads.ts";

/** How threads see and move the others in their line. */
export interface LineReader {
  /** The first `count` threads of one part of a line. */
  read(agent: string, key: string, part: LinePart, count: number): Promise<Arrival[]>;
  /** The oldest thread of this agent that `isUnplaced`. */
  firstUnplaced(agent: string): Promise<Arrival | undefined>;
  /** Moves a waiting thread on to `claimed`. */
  offer(threadId: string): Promise<void>;
}

/** A line is two list indexes. Commits keep them, so a thread that has ended or is deleted can never hold a place. */
export class Lines implements LineReader {
  private readonly records: Records;
  private readonly threads: Threads;

  constructor(records: Records, threads: Threads) {
    this.records = records;
    this.threads = threads;
  }

  read(agent: string, key: string, part: LinePart, count: number): Promise<Arrival[]> {
    return this.first(lineIndex(agent, key, part), count);
  }

  async firstUnplaced(agent: string): Promise<Arrival | undefined> {
    return (await this.first(unplacedIndex(agent), 1))[0];
  }

  async offer(threadId: string): Promise<void> {
    await this.threads
      .apply(threadId, { type: "place_changed", at: clock.now(), stage: "claimed" })
      .catch(skipBroken);
  }

  /** Offers a place to the oldest thread that has none. If there is none free, that thread goes back to waiting. */
  async offerNext(agent: string, key: string): Promise<void> {
    const holders = (await this.read(agent, key, "holders", limits.concurrency)).map(({ id }) => id);
    const next = (await this.read(agent, key, "members", holders.length + 1)).find(
      ({ id }) => !holders.includes(id),
    );
    if (next) await this.offer(next.id);
  }

  private async first(index: string, limit: number): Promise<Arrival[]> {
    return (await this.records.page([index], { limit, order: "oldest" })).data.map(partsOfEntry);
  }
}
