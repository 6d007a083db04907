import { HoldpointError } from "@holdpoint/core";
import { membershipOf } from "../format/indexes.ts";
import { unqualified } from "../format/redis-keys.ts";

// What the store needs of the place where history goes. `packages/archive` provides it with Postgres.
//
// Redis wins: whatever the archive has of a record that is also in Redis is an older copy, and is not read. A `key` is a
// record's or a file's name with its tenant's prefix, and a `family` is the key of a root.

/** A record's hash, without its audit entries. `state` and `task` are plain JSON. */
export type Fields = Record<string, string>;

export interface RecordCopy {
  key: string;
  family: string;
  fields: Fields;
  createdAt: number;
  updatedAt: number;
  /** The words by which a thread can be searched for. */
  words?: string[];
}

/** The events from position `first` on. */
export interface LogCopy {
  key: string;
  first: number;
  lines: string[];
}

export interface AuditCopy {
  key: string;
  id: string;
  indexes: string;
  /** Plain JSON. */
  text: string;
}

export interface FileCopy {
  key: string;
  families: string[];
  /** Is called only if the archive lacks the file. It returns undefined if Redis lacks it too. */
  read(): Promise<{ ref: string; chunks: AsyncIterable<Buffer> } | undefined>;
}

export interface Copies {
  records: RecordCopy[];
  logs: LogCopy[];
  audit: AuditCopy[];
  files: FileCopy[];
}

/** The members of an index that lie strictly between `above` and `below`. */
export interface Range {
  above: string;
  below: string;
  order: "oldest" | "newest";
  limit: number;
}

export interface ArchiveTransaction {
  /** The families that this transaction has locked. */
  locked: string[];
  family(family: string): Promise<Map<string, Fields>>;
  /** Replaces the records of each family that has some here, and each log from `first` on. The rest is added. */
  save(copies: Copies): Promise<void>;
  /** Deletes all that these families have. `otherKeys` are their records of which only a log may be here. */
  purge(families: string[], otherKeys: string[]): Promise<void>;
}

/** Each method throws `ArchiveUnavailable` if the archive cannot be used. */
export interface Archive {
  /** How long a family must have been quiet before it moves. */
  readonly afterMs: number;
  /** Connects. `verify` gets the archive's id before its first use, even if that is later, and throws to refuse it. */
  open(verify: (id: string) => Promise<void>): Promise<void>;
  check(): Promise<void>;
  close(): Promise<void>;

  record(key: string): Promise<Fields | undefined>;
  family(family: string): Promise<Map<string, Fields>>;
  log(key: string, from: number, to: number): Promise<string[]>;
  auditEntry(key: string, id: string): Promise<string | undefined>;
  auditOf(keys: string[]): Promise<AuditCopy[]>;
  page(sets: string[], range: Range): Promise<string[]>;
  /** The index entries of a tenant's threads whose tasks have all of these words. */
  search(tenant: string | undefined, words: string[], range: Range): Promise<string[]>;
  /** The sets that lack the member which is given with them. */
  missingListings(listings: string[][]): Promise<string[]>;
  /** Every family, in the order of their keys. */
  families(): AsyncGenerator<string>;

  fileRef(key: string): Promise<string | undefined>;
  fileChunk(key: string, index: number): Promise<Buffer | undefined>;
  /** The families that hold a file, latest first. */
  fileHolders(key: string, count: number): Promise<string[]>;
  /** Returns false if the file is not here. */
  holdFile(key: string, family: string): Promise<boolean>;
  releaseFile(key: string, family: string): Promise<void>;

  /** Locks families until `work` has been committed. With "skip", it goes without those that are locked already. */
  transaction<Result>(
    families: string[],
    ifLocked: "wait" | "skip",
    work: (transaction: ArchiveTransaction) => Promise<Result>,
  ): Promise<Result>;
  /** Deletes all that a tenant has. Returns false if it has stopped early because `signal` was aborted. */
  erase(tenantPrefix: string, signal: AbortSignal): Promise<boolean>;
}

export class ArchiveUnavailable extends HoldpointError {
  /** What went wrong. It may name a host, so it is for the operator and not for callers. */
  readonly reason: string;

  constructor(reason: string) {
    super("unavailable", "The archive is not available. Try again, with the same Idempotency-Key.");
    this.reason = reason;
  }
}

/** For a process that was started before the fleet got its archive. */
export function archiveMissing(): ArchiveUnavailable {
  return new ArchiveUnavailable("The fleet has an archive: restart this process with HOLDPOINT_ARCHIVE_URL");
}

/** The sets and members by which `indexes` list a record, or one of its audit entries. */
export function listingsOf(
  key: string,
  indexes: string,
  auditId: string | undefined,
  entry = "",
): string[][] {
  const { tenant, name } = unqualified(key);
  const keys = { tenant, qualified: (index: string): string => key.slice(0, -name.length) + index };
  return indexes.split(" ").map((index) => membershipOf(keys, index, auditId ? `${auditId} ${name}` : entry));
}
