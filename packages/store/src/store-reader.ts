import { HoldpointError, type Manifest, manifest, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import type { Archive } from "./archive/contract.ts";
import { loadLog, loadThread, skipBroken } from "./commit/load.ts";
import { Records } from "./commit/records.ts";
import { connect } from "./connection/connection.ts";
import { readRedisUrl } from "./connection/redis-url.ts";
import { Table } from "./directory/table.ts";
import { workerPresence } from "./fleet/presence.ts";
import { decode, refuseNewerFormat } from "./format/format.ts";
import { partsOfEntry, threadIndex, withCrossTenant } from "./format/indexes.ts";
import { RedisKeys } from "./format/redis-keys.ts";
import { Queues } from "./queue/queues.ts";

const inFlight = ["queued", "running", "waiting", "paused"] as const;

/**
 * Reads a fleet's data, and never writes. Opening a `Store` raises the stored format, after which a process of the last
 * release refuses to start. That must not happen in a check that comes before a deploy.
 */
export class StoreReader {
  private readonly records: Records;
  private readonly agents: Table<Manifest>;

  static async open(url: string, prefix = "holdpoint", archive?: Archive): Promise<StoreReader> {
    const redis = await connect(url);
    try {
      const { db } = readRedisUrl(url);
      const settings = new RedisKeys(prefix, 1, db).shared("settings");
      const [format, partitions] = await redis.hmget(settings, "format", "partitions");
      refuseNewerFormat(Number(format), "The data in this Redis");
      const keys = new RedisKeys(prefix, Number(partitions) || 1, db);
      return new StoreReader(Records.open(redis, keys, { queues: new Queues(redis, keys), archive }));
    } catch (error) {
      redis.disconnect();
      throw error;
    }
  }

  private constructor(records: Records) {
    this.records = records;
    this.agents = new Table(records.redis, records.keys.shared("agents"), manifest, "agent");
  }

  /** Every agent that a worker has ever published, with its latest manifest if that can be read. */
  async manifests(): Promise<Map<string, Manifest | undefined>> {
    const names = await this.agents.ids();
    const found = await Promise.all(names.map((name) => this.agents.find(name).catch(skipBroken)));
    return new Map(names.map((name, index) => [name, found[index]]));
  }

  /** The names of the agents of each live worker. */
  async agentsOfWorkers(): Promise<string[][]> {
    const { redis, keys } = this.records;
    const read = async (id: string): Promise<string[] | undefined> => {
      const text = await redis.get(keys.shared(`worker:${id}`));
      return text === null ? undefined : decode(workerPresence, text, "A worker's presence").agents;
    };
    const ids = await redis.smembers(keys.shared("workers"));
    const lists = await Promise.all(ids.map((id) => read(id).catch(skipBroken)));
    return lists.filter((list) => list !== undefined);
  }

  /** When the fleet first saw this version of an agent's code. Returns undefined if it never has. */
  async firstDeployed(agent: string, fingerprint: string): Promise<number | undefined> {
    const { redis, keys } = this.records;
    return Number(await redis.hget(keys.shared("deploys"), `${agent} ${fingerprint}`)) || undefined;
  }

  /** An agent's threads that have not ended, in all tenants, oldest first. One whose status changes is listed once. */
  async threadsInFlight(agent: string): Promise<{ id: string; tenant?: string }[]> {
    const indexes = withCrossTenant(inFlight.map((status) => threadIndex(status, agent)));
    const threads: { id: string; tenant?: string }[] = [];
    for await (const entry of this.records.walk(indexes)) threads.push(partsOfEntry(entry));
    return threads;
  }

  /** A thread's state, with exactly the events that led to it, whatever has been committed since. */
  async thread(id: string, tenant?: string): Promise<{ state: ThreadState; log: ThreadEvent[] }> {
    const records = this.records.forTenant(tenant);
    try {
      const { state, version } = await loadThread(records, id);
      const log = await loadLog(records, id, 0, version);
      if (log.length === version) return { state, log };
      throw new HoldpointError(
        "unreadable",
        `Its log has ${log.length} events, not ${version}. Run \`holdpoint doctor\`.`,
      );
    } catch (error) {
      // A thread that is deleted between the two reads looks like one whose log is damaged.
      if (await records.read(`thread:${id}`)) throw error;
      throw new HoldpointError("not_found", `There is no thread "${id}".`);
    }
  }

  async close(): Promise<void> {
    await this.records.archive?.close();
    this.records.redis.disconnect();
  }
}
