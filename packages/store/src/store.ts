import {
  HoldpointError,
  type Human,
  human,
  type Manifest,
  manifest,
  type Profile,
  type Prompt,
  prompt,
} from "@holdpoint/core";
import { ApiKeys, apiKey } from "./api-keys.ts";
import { listApprovers } from "./approvers.ts";
import { type Client, connect, isDenied } from "./connection.ts";
import { formatVersion, refuseNewerFormat } from "./format.ts";
import { Keys, randomId } from "./keys.ts";
import { Lists } from "./lists.ts";
import { migrateStore } from "./migrate-store.ts";
import { Notes } from "./notes.ts";
import { Notices } from "./notices.ts";
import { permissionProblem } from "./permissions.ts";
import { Queues } from "./queues.ts";
import { Records } from "./records.ts";
import { checkRedisSettings, readRedisSettings } from "./redis-settings.ts";
import { readRedisUrl } from "./redis-url.ts";
import { Replication } from "./replication.ts";
import { Requests } from "./requests.ts";
import { Stats } from "./stats.ts";
import { Table } from "./table.ts";
import { Threads } from "./threads.ts";

export interface StoreOptions {
  url: string;
  prefix?: string;
  partitions?: number;
  allowEviction?: boolean;
  /** For a command that ends, such as an export, and so may need less than a server or a worker does. */
  allowMissingPermissions?: boolean;
  /** How many replicas must have a commit before it is acknowledged. */
  minReplicas?: number;
  onWarning?(message: string): void;
}

export class Store {
  readonly url: string;
  readonly waitsForReplicas: boolean;
  readonly redis: Client;
  readonly keys: Keys;
  readonly queues: Queues;
  readonly records: Records;
  readonly notices: Notices;
  readonly agents: Table<Manifest>;
  readonly notes: Notes;
  readonly prompts: Table<Prompt>;
  readonly humans: Table<Human>;
  readonly apiKeys: ApiKeys;
  readonly threads: Threads;
  readonly requests: Requests;
  readonly lists: Lists;
  readonly stats: Stats;

  static async open(options: StoreOptions): Promise<Store> {
    const redis = await connect(options.url);
    const { prefix = "holdpoint", partitions = redis.isCluster ? 16 : 1 } = options;
    const store = new Store(options, redis, new Keys(prefix, partitions, readRedisUrl(options.url).db));
    try {
      const warnings = checkRedisSettings(await readRedisSettings(redis), options.allowEviction ?? false);
      for (const warning of warnings) options.onWarning?.(warning);
      const denial = await permissionProblem(store);
      if (denial && !options.allowMissingPermissions) throw new HoldpointError("bad_setting", denial);
      await store.checkLayout().catch((error: unknown) => {
        throw denial && isDenied(error) ? new HoldpointError("bad_setting", denial) : error;
      });
      await migrateStore(store);
      return store;
    } catch (error) {
      redis.disconnect();
      throw error;
    }
  }

  private constructor({ url, minReplicas }: StoreOptions, redis: Client, keys: Keys) {
    this.url = url;
    this.waitsForReplicas = Boolean(minReplicas);
    this.redis = redis;
    this.keys = keys;
    this.queues = new Queues(redis, keys);
    this.records = new Records(
      redis,
      keys,
      this.queues,
      minReplicas ? new Replication(redis, minReplicas) : undefined,
    );
    this.notices = new Notices(url, redis, keys);
    this.agents = new Table(redis, keys.shared("agents"), manifest, "agent");
    this.notes = new Notes(redis, keys);
    this.prompts = new Table(redis, keys.shared("prompts"), prompt, "prompt");
    this.humans = new Table(redis, keys.shared("humans"), human, "human");
    this.apiKeys = new ApiKeys(new Table(redis, keys.shared("keys"), apiKey, "key"));
    this.threads = new Threads(this.records, this.agents);
    this.requests = new Requests(this.records, this.agents);
    this.stats = new Stats(this.records);
    this.lists = new Lists(this.records, this.agents, () => this.approvers());
  }

  approvers(): Promise<Profile[]> {
    return listApprovers(this.humans, this.apiKeys);
  }

  /** A setting of the whole deployment. The first process to ask decides it. */
  async agreeOn(name: "format" | "partitions" | "secret", proposal: string): Promise<string> {
    const key = this.keys.shared("settings");
    const stored = await this.redis.hget(key, name);
    if (stored !== null) return stored;
    await this.redis.hsetnx(key, name, proposal);
    return (await this.redis.hget(key, name)) ?? proposal;
  }

  /** Signs answer links unless the operator gives a secret of their own. */
  sharedSecret(): Promise<string> {
    return this.agreeOn("secret", randomId(52));
  }

  /** Servers say where they are, so that workers can make links without being told. */
  async announceServer(publicUrl: string): Promise<void> {
    await this.redis.hset(this.keys.shared("settings"), "publicUrl", publicUrl);
  }

  async serverUrl(): Promise<string | undefined> {
    return (await this.redis.hget(this.keys.shared("settings"), "publicUrl")) ?? undefined;
  }

  async close(): Promise<void> {
    await Promise.all([this.queues.close(), this.stats.flush()]);
    this.notices.close();
    this.redis.disconnect();
  }

  private async checkLayout(): Promise<void> {
    refuseNewerFormat(Number(await this.agreeOn("format", String(formatVersion))), "The data in this Redis");
    const wanted = String(this.keys.partitions.length);
    const stored = await this.agreeOn("partitions", wanted);
    if (stored === wanted) return;
    throw new HoldpointError(
      "bad_setting",
      `This Redis holds ${stored} partition(s), not ${wanted}: set HOLDPOINT_PARTITIONS=${stored}, or export and import to change it.`,
    );
  }
}
