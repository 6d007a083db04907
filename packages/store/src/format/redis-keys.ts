import { type RecordName, slotOf } from "./ids.ts";

export class RedisKeys {
  readonly prefix: string;
  /** The start of every key in each partition. */
  readonly partitions: readonly string[];
  private readonly database: number;

  constructor(prefix: string, partitions: number, database = 0) {
    this.prefix = prefix;
    this.database = database;
    this.partitions = Array.from({ length: partitions }, (_, index) => `${prefix}:{p${index}}:`);
  }

  partitionOf(name: RecordName): string {
    return this.partitions[slotOf(name) % this.partitions.length] ?? "";
  }

  record(name: RecordName): string {
    return this.partitionOf(name) + name;
  }

  log(name: RecordName): string {
    return `${this.partitionOf(name)}log:${name}`;
  }

  /** The Redis key for data that belongs to no thread, such as settings, agents, API keys and humans. */
  shared(name: string): string {
    return `${this.prefix}:{shared}:${name}`;
  }

  /** The pub/sub channel of a broadcast. It names the database, because all databases of a Redis share channels. */
  topic(name: string): string {
    return `${this.prefix}:notice:${this.database}:${name}`;
  }
}
