import { setTimeout as sleep } from "node:timers/promises";
import { type Change, compiled, HoldpointError, limits, type Page } from "@holdpoint/core";
import { z } from "zod";
import type { Client } from "../connection/connection.ts";
import type { Replication } from "../connection/replication.ts";
import { type RecordName, randomId } from "../format/ids.ts";
import { entryOf, indexedAs } from "../format/indexes.ts";
import type { RedisKeys } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import type { Queues } from "../queue/queues.ts";
import { commitArguments, type Write, wakesThread } from "./plan.ts";
import { SerialQueues } from "./serial-queues.ts";

/** A state as it was read. A thread's version is the length of its log. */
export interface Stored<State> {
  state: State;
  version: number;
  owned: boolean;
  /** The record is indexed as `failed`, whatever its state says. See `setAside`. */
  isSetAside?: boolean;
  /** The record was last written in an older format. */
  isOutdated?: boolean;
}

export interface RawRecord {
  state: string;
  version: number;
  format: number;
  owned: boolean;
  isSetAside?: boolean;
}

const commitOutcome = z.enum(["committed", "conflict", "duplicate", "deferred", "held", "lost"]);
export type CommitOutcome = z.infer<typeof commitOutcome>;
const commitReply = z.tuple([commitOutcome], z.number());
const entries = z.array(z.string());

export interface PageQuery {
  limit: number;
  cursor?: string;
  order: "oldest" | "newest";
  /** `since` is inclusive, and `until` is exclusive. */
  since?: number;
  until?: number;
}

const triesWithoutDelay = 3;
const triesPerChange = 100;

/** What threads, requests and letters have in common: a versioned hash, list indexes and one way to commit. */
export class Records {
  readonly redis: Client;
  readonly keys: RedisKeys;
  /** This process's children give their results to each parent one after another. */
  readonly results = new SerialQueues();
  private readonly queues: Queues;
  private readonly replication: Replication | undefined;
  private readonly observers: ((change: Change) => void)[] = [];
  private readonly changes = new SerialQueues();

  constructor(redis: Client, keys: RedisKeys, queues: Queues, replication?: Replication) {
    this.replication = replication;
    this.redis = redis;
    this.keys = keys;
    this.queues = queues;
  }

  /** `observer` is told of each change that this process has stored, and must not throw. */
  observe(observer: (change: Change) => void): void {
    this.observers.push(observer);
  }

  async read(name: RecordName): Promise<RawRecord | undefined> {
    const fields = await this.redis.hmget(
      this.keys.record(name),
      "version",
      "format",
      "state",
      "owner",
      "indexes",
    );
    const [version, format, state, owner, indexes] = fields;
    if (!version) return undefined;
    return {
      version: Number(version),
      format: Number(format),
      state: state ?? "",
      owned: Boolean(owner),
      isSetAside: indexedAs(indexes).status === "failed",
    };
  }

  /** All writes must be in one partition. Sending the same `id` again is safe for an owner. */
  async commit(writes: readonly [Write, ...Write[]], id: string = randomId(12)): Promise<CommitOutcome> {
    const partition = this.keys.partitionOf(writes[0].name);
    const reply = lua.commit(this.redis, partition, commitArguments(writes, id, this.keys), this.replication);
    const wakeUp = this.queues.beside(partition, writes.find(wakesThread)?.queue);
    const [outcome, ...positions] = compiled(commitReply).parse(await reply);
    wakeUp(new Set(positions.flatMap((position) => writes[position - 1]?.queue ?? [])));
    for (const { change } of outcome === "committed" ? writes : []) {
      if (change) for (const observer of this.observers) observer(change);
    }
    return outcome;
  }

  /**
   * Changes a record without owning it. `attempt` reads, decides and commits, and returns "conflict" to be run again.
   * Within one process, changes to the same record run one after another, so that they do not conflict.
   */
  change<Result>(name: RecordName, attempt: () => Promise<Result | "conflict">): Promise<Result> {
    const run = async (): Promise<Result> => {
      for (let tries = 0; tries < triesPerChange; tries++) {
        const result = await attempt();
        if (result !== "conflict") return result;
        if (tries >= triesWithoutDelay) await sleep(Math.random() * 40);
      }
      throw new HoldpointError("unavailable", `Too many changes to ${name} at once. Try again.`);
    };
    return this.changes.run(name, run);
  }

  /** Every entry of some indexes, oldest first. */
  async *walk(indexes: readonly string[]): AsyncGenerator<string> {
    let cursor: string | undefined;
    do {
      const { data, next } = await this.page(indexes, { limit: limits.pageSize, cursor, order: "oldest" });
      yield* data;
      cursor = next ?? undefined;
    } while (cursor);
  }

  /** One page of the union of some indexes, over all partitions. */
  async page(
    indexes: readonly string[],
    { limit, cursor, order, since, until }: PageQuery,
  ): Promise<Page<string>> {
    const after = cursor === undefined ? undefined : `(${Buffer.from(cursor, "base64url")}`;
    if (after !== undefined && !/^\([0-9a-z]{9}\./.test(after)) {
      throw new HoldpointError("invalid", "The cursor is not valid. Pass the `next` of the page before.");
    }
    const first = since === undefined ? "-" : `[${entryOf(since, "")}`;
    const last = until === undefined ? "+" : `(${entryOf(until, "")}`;
    const range =
      order === "oldest" ? ["ZRANGEBYLEX", after ?? first, last] : ["ZREVRANGEBYLEX", after ?? last, first];
    const replies = await Promise.all(
      this.keys.partitions.map((base) => lua.page(this.redis, base, [...range, limit + 1, ...indexes])),
    );
    const found = [...new Set(replies.flatMap((reply) => entries.parse(reply)))].sort();
    if (order === "newest") found.reverse();
    const data = found.slice(0, limit);
    return { data, next: found.length > limit ? Buffer.from(data.at(-1) ?? "").toString("base64url") : null };
  }
}
