import {
  HoldpointError,
  type Manifest,
  manifest,
  type Profile,
  type Prompt,
  prompt,
  type Rule,
} from "@holdpoint/core";
import { z } from "zod";
import { attachArchive } from "./archive/attach.ts";
import type { Archive } from "./archive/contract.ts";
import { clock } from "./clock.ts";
import { Records } from "./commit/records.ts";
import { type Client, connect, isDenied } from "./connection/connection.ts";
import { Health } from "./connection/health.ts";
import { permissionProblem } from "./connection/permissions.ts";
import { PubSub } from "./connection/pubsub.ts";
import { checkRedisSettings, readRedisSettings } from "./connection/redis-settings.ts";
import { readRedisUrl } from "./connection/redis-url.ts";
import { Replication } from "./connection/replication.ts";
import { ApiKeys } from "./directory/api-keys.ts";
import { allApprovers, approversFor, Humans } from "./directory/humans.ts";
import { Table } from "./directory/table.ts";
import { Files } from "./files/files.ts";
import { Notes } from "./fleet/notes.ts";
import { Spending } from "./fleet/spending.ts";
import { randomId } from "./format/ids.ts";
import { RedisKeys } from "./format/redis-keys.ts";
import { agreeOn, checkLayout, migrateStore } from "./format/settings.ts";
import { Queues } from "./queue/queues.ts";
import { Lines } from "./records/lines.ts";
import { Lists } from "./records/lists.ts";
import { Requests } from "./records/requests.ts";
import { Stats, StatsWriter } from "./records/stats.ts";
import { Threads } from "./records/threads.ts";
import { broadcast } from "./records/topics.ts";
import { Warnings } from "./records/warnings.ts";

export const removal = z.object({ at: z.number() });

export interface StoreOptions {
  url: string;
  prefix?: string;
  partitions?: number;
  allowEviction?: boolean;
  /** For a one-off command, such as an export, which may need fewer permissions than a server or a worker does. */
  allowMissingPermissions?: boolean;
  /** How many replicas must have a commit before it is acknowledged. */
  minReplicas?: number;
  /** Where history goes. The store opens and closes it. */
  archive?: Archive;
  onWarning?(message: string): void;
}

const tenantsCached = 1_000;

/** What the stores of all tenants share within one process. */
interface Common {
  url: string;
  waitsForReplicas: boolean;
  queues: Queues;
  pubsub: PubSub;
  health: Health;
  statsWriter: StatsWriter;
  stores: Map<string | undefined, Store>;
}

/**
 * One tenant's data, and what the whole fleet shares: agents, prompts, queues, workers and settings. `open` gives the
 * data that belongs to no tenant, and `forTenant` that of a tenant.
 */
export class Store {
  readonly tenant: string | undefined;
  readonly url: string;
  readonly waitsForReplicas: boolean;
  readonly redis: Client;
  readonly keys: RedisKeys;
  readonly queues: Queues;
  readonly records: Records;
  readonly pubsub: PubSub;
  readonly health: Health;
  readonly agents: Table<Manifest>;
  readonly notes: Notes;
  readonly prompts: Table<Prompt>;
  readonly humans: Humans;
  /**
   * The humans who were removed from the directory, whose answer links must stay invalid. The entries are kept for
   * ever, since each reminder sends a new link.
   */
  readonly removals: Table<{ at: number }>;
  readonly apiKeys: ApiKeys;
  readonly files: Files;
  readonly threads: Threads;
  readonly lines: Lines;
  readonly requests: Requests;
  readonly lists: Lists;
  readonly stats: Stats;
  readonly statsWriter: StatsWriter;
  readonly spending: Spending;
  private readonly common: Common;

  static async open(options: StoreOptions): Promise<Store> {
    const redis = await connect(options.url);
    const { prefix = "holdpoint", partitions = redis.isCluster ? 16 : 1 } = options;
    const store = Store.over(redis, new RedisKeys(prefix, partitions, readRedisUrl(options.url).db), options);
    try {
      const warnings = checkRedisSettings(
        await readRedisSettings(redis),
        options.allowEviction ?? false,
        store.waitsForReplicas,
      );
      for (const warning of warnings) options.onWarning?.(warning);
      const denial = await permissionProblem(store);
      if (denial && !options.allowMissingPermissions) throw new HoldpointError("bad_setting", denial);
      await checkLayout(store).catch((error: unknown) => {
        throw denial && isDenied(error) ? new HoldpointError("bad_setting", denial) : error;
      });
      await migrateStore(store);
      await attachArchive(store.records, options.onWarning);
      await store.health.start();
      return store;
    } catch (error) {
      redis.disconnect();
      await options.archive?.close();
      throw error;
    }
  }

  private static over(redis: Client, keys: RedisKeys, { url, minReplicas, archive }: StoreOptions): Store {
    const queues = new Queues(redis, keys);
    const replication = minReplicas ? new Replication(redis, minReplicas) : undefined;
    const records = Records.open(redis, keys, { queues, replication, archive });
    const pubsub = new PubSub(url, redis, keys);
    records.observe((change) => broadcast(pubsub, keys, change));
    return new Store(records, {
      url,
      waitsForReplicas: Boolean(minReplicas),
      queues,
      pubsub,
      health: new Health(records),
      statsWriter: new StatsWriter(records),
      stores: new Map(),
    });
  }

  private constructor(records: Records, common: Common) {
    const { redis, keys } = records;
    this.common = common;
    this.tenant = keys.tenant;
    this.url = common.url;
    this.waitsForReplicas = common.waitsForReplicas;
    this.redis = redis;
    this.keys = keys;
    this.queues = common.queues;
    this.records = records;
    this.pubsub = common.pubsub;
    this.health = common.health;
    this.agents = new Table(redis, keys.shared("agents"), manifest, "agent");
    this.notes = new Notes(redis, keys);
    this.prompts = new Table(redis, keys.shared("prompts"), prompt, "prompt");
    this.humans = new Humans(this);
    this.removals = new Table(redis, keys.ofTenant("removals"), removal, "removal");
    this.apiKeys = new ApiKeys(this);
    this.files = new Files(this.records);
    this.threads = new Threads(this.records);
    this.lines = new Lines(this.records, this.threads);
    this.requests = new Requests(this.records);
    this.stats = new Stats(this.records);
    this.statsWriter = common.statsWriter;
    this.spending = new Spending(this);
    this.lists = new Lists(
      this.records,
      this.agents,
      new Warnings(this.records, (rule) => this.approvers(rule)),
    );
  }

  /** It uses the same connections, and so needs no closing. */
  forTenant(tenant: string | undefined): Store {
    if (tenant === this.tenant) return this;
    const { stores } = this.common;
    const known = stores.get(tenant);
    if (known) return known;
    if (stores.size >= tenantsCached) stores.clear();
    const store = new Store(this.records.forTenant(tenant), this.common);
    stores.set(tenant, store);
    return store;
  }

  /** Returns when the fleet first saw this version of an agent's code. For a new version, that is now. */
  async firstDeployed(agent: string, fingerprint: string): Promise<number> {
    const [key, field] = [this.keys.shared("deploys"), `${agent} ${fingerprint}`];
    const now = clock.now();
    await this.redis.hsetnx(key, field, now);
    return Number(await this.redis.hget(key, field)) || now;
  }

  /** Everyone who could answer a request. With a rule, only enough of them to tell whether it can be satisfied. */
  approvers(rule?: Rule): Promise<Profile[]> {
    return rule ? approversFor(this.humans, this.apiKeys, rule) : allApprovers(this.humans, this.apiKeys);
  }

  /** Returns the secret that signs answer links, unless the operator has configured another. */
  sharedSecret(): Promise<string> {
    return agreeOn(this, "secret", randomId(52));
  }

  /** A server stores its public URL, so that workers can build links without being configured with it. */
  async announceServer(publicUrl: string): Promise<void> {
    await this.redis.hset(this.keys.shared("settings"), "publicUrl", publicUrl);
  }

  async serverUrl(): Promise<string | undefined> {
    return (await this.redis.hget(this.keys.shared("settings"), "publicUrl")) ?? undefined;
  }

  async close(): Promise<void> {
    this.health.close();
    await Promise.all([this.queues.close(), this.statsWriter.flush(), this.records.archive?.close()]);
    this.pubsub.close();
    this.redis.disconnect();
  }
}
