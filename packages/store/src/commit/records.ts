import { setTimeout as sleep } from "node:timers/promises";
import { type Change, compiled, HoldpointError, limits, type Page } from "@holdpoint/core";
import { z } from "zod";
import type { Archive } from "../archive/contract.ts";
import type { Client } from "../connection/connection.ts";
import type { Replication } from "../connection/replication.ts";
import { registerTenant } from "../directory/tenants.ts";
import { type RecordName, randomId } from "../format/ids.ts";
import { indexedAs } from "../format/indexes.ts";
import type { RedisKeys } from "../format/redis-keys.ts";
import { lua } from "../lua/index.ts";
import type { Queues } from "../queue/queues.ts";
import { type PageQuery, readPage, type Tiers } from "./page.ts";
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
  /** The record has left Redis, and must be restored before it can be changed. */
  isArchived?: boolean;
}

export interface RawRecord {
  state: string;
  version: number;
  format: number;
  owned: boolean;
  isSetAside?: boolean;
  isArchived?: boolean;
}

const commitOutcome = z.enum(["committed", "conflict", "duplicate", "deferred", "held", "lost", "moved"]);
export type CommitOutcome = z.infer<typeof commitOutcome>;
const commitReply = z.tuple([commitOutcome], z.number());

const triesWithoutDelay = 3;
const triesPerChange = 100;

/** What the records of all tenants share within one process. */
interface Common {
  queues: Queues;
  replication?: Replication;
  archive?: Archive;
  observers: ((change: Change) => void)[];
  changes: SerialQueues;
  results: SerialQueues;
}

/** What one tenant's threads, requests and letters have in common: a versioned hash, list indexes and one way to commit. */
export class Records {
  readonly redis: Client;
  readonly keys: RedisKeys;
  private readonly common: Common;

  static open(
    redis: Client,
    keys: RedisKeys,
    given: Pick<Common, "queues" | "replication" | "archive">,
  ): Records {
    const [changes, results] = [new SerialQueues(), new SerialQueues()];
    return new Records(redis, keys, { ...given, observers: [], changes, results });
  }

  private constructor(redis: Client, keys: RedisKeys, common: Common) {
    this.redis = redis;
    this.keys = keys;
    this.common = common;
  }

  get archive(): Archive | undefined {
    return this.common.archive;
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

  /** Reads a record's `version` and these other fields, from Redis or else from the archive. */
  async fields(
    name: RecordName,
    ...names: string[]
  ): Promise<{ values: (string | null)[]; isArchived: boolean }> {
    const values = await this.redis.hmget(this.keys.record(name), "version", ...names);
    const archived = values[0] ? undefined : await this.archive?.record(this.keys.qualified(name));
    if (!archived) return { values, isArchived: false };
    return { values: ["version", ...names].map((field) => archived[field] ?? null), isArchived: true };
  }

  async read(name: RecordName): Promise<RawRecord | undefined> {
    const { values, isArchived } = await this.fields(name, "format", "state", "owner", "indexes");
    const [version, format, state, owner, indexes] = values;
    if (!version) return undefined;
    return {
      version: Number(version),
      format: Number(format),
      state: state ?? "",
      owned: Boolean(owner),
      isSetAside: indexedAs(indexes).status === "failed",
      isArchived,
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
  async *walk(indexes: readonly string[], tiers: Tiers = "redis"): AsyncGenerator<string> {
    let cursor: string | undefined;
    do {
      const query = { limit: limits.pageSize, cursor, order: "oldest" } as const;
      const { data, next } = await this.page(indexes, query, tiers);
      yield* data;
      cursor = next ?? undefined;
    } while (cursor);
  }

  /** One page of the union of some indexes, over all partitions. */
  page(indexes: readonly string[], query: PageQuery, tiers: Tiers = "redis"): Promise<Page<string>> {
    return readPage(this, indexes, query, tiers);
  }
}
