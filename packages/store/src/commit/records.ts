import { setTimeout as sleep } from "node:timers/promises";
import { type Change, compiled, HoldpointError, limits, type Page } from "@holdpoint/core";
import { z } from "zod";
import type { Client } from "../connection/connection.ts";
import type { Replication } from "../connection/replication.ts";
import { registerTenant } from "../directory/tenants.ts";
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

/** What the records of all tenants share within one process. */
interface Common {
  queues: Queues;
  replication: Replication | undefined;
  observers: ((change: Change) => void)[];
  changes: SerialQueues;
  results: SerialQueues;
}

/** What one tenant's threads, requests and letters have in common: a versioned hash, list indexes and one way to commit. */
export class Records {
  readonly redis: Client;
  readonly keys: RedisKeys;
  private readonly common: Common;

  static open(redis: Client, keys: RedisKeys, queues: Queues, replication?: Replication): Records {
    const [changes, results] = [new SerialQueues(), new SerialQueues()];
    return new Records(redis, keys, { queues, replication, observers: [], changes, results });
  }

  private constructor(redis: Client, keys: RedisKeys, common: Common) {
    this.redis = redis;
    this.keys = keys;
    this.common = common;
  }

  forTenant(tenant: string | undefined): Records {
    return tenant === this.keys.tenant
      ? this
      : new Records(this.redis, this.keys.forTenant(tenant), this.common);
  }

  /** `observer` is told of each change that this process has stored, in any tenant. It must not throw. */
  observe(observer: (change: Change) => void): void {
    this.common.observers.push(observer);
  }

  /** This process's children give their results to each parent one after another. */
  withResultFor<Result>(parentId: string, commit: () => Promise<Result>): Promise<Result> {
    return this.common.results.run(this.keys.qualified(parentId), commit);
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
    const { redis, keys } = this;
    const { queues, replication, observers } = this.common;
    if (writes.some(({ change }) => change && change.after.tenant !== keys.tenant))
      throw new Error("A record must be stored in its own tenant.");
    if (writes[0].expect === 0 && keys.tenant !== undefined) await registerTenant(this);
    const partition = keys.partitionOf(writes[0].name);
    const reply = lua.commit(redis, partition, commitArguments(writes, id, keys), replication);
    const wakeUp = queues.beside(partition, writes.find(wakesThread)?.queue);
    const [outcome, ...positions] = compiled(commitReply).parse(await reply);
    wakeUp(new Set(positions.flatMap((position) => writes[position - 1]?.queue ?? [])));
    for (const { change } of outcome === "committed" ? writes : []) {
      if (change) for (const observer of observers) observer(change);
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
    return this.common.changes.run(this.keys.qualified(name), run);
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
      this.keys.spaces.map((base) => lua.page(this.redis, base, [...range, limit + 1, ...indexes])),
    );
    const found = [...new Set(replies.flatMap((reply) => entries.parse(reply)))].sort();
    if (order === "newest") found.reverse();
    const data = found.slice(0, limit);
    return { data, next: found.length > limit ? Buffer.from(data.at(-1) ?? "").toString("base64url") : null };
  }
}
