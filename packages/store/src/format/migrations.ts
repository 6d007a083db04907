import type { JsonObject } from "@holdpoint/core";
import type { Database } from "./database.ts";

export type RecordKind = "thread" | "request" | "letter";

/** What it takes to get from one format to the next. */
export interface Migration {
  /** Applied whenever a record of the older format is read or imported. Its next commit stores the result. */
  state?(state: JsonObject, kind: RecordKind): JsonObject;
  /** A log is never rewritten, so it mixes formats. This is called for every event, and must leave newer ones alone. */
  event?(event: JsonObject): JsonObject;
  /**
   * Migrates data other than records, such as tables and indexes. It runs once at start-up, and again after a crash.
   */
  store?(store: Database): Promise<void>;
  /** Makes the same change as `store`, to one line of an older export. */
  line?(line: JsonObject): JsonObject;
}

/** The first migration leads from format 1 to format 2. New ones must only be appended. */
export const migrations: readonly Migration[] = [
  // Format 2 only adds fields and types of events, so format 1 can be read as it is.
  {},
];
