import type { JsonObject } from "@holdpoint/core";
import type { Database } from "./database.ts";

export type RecordKind = "thread" | "request" | "letter";

/** What it takes to get from one format to the next. */
export interface Migration {
  /** Applied whenever a record of the older format is read or imported. Its next commit stores the result. */
  state?(state: JsonObject, kind: RecordKind): JsonObject;
  /** A log is never rewritten, and so mixes formats: this sees every event, and must leave newer ones alone. */
  event?(event: JsonObject): JsonObject;
  /** For what is no record, such as tables and indexes. Run once, at start. After a crash it is run again. */
  store?(store: Database): Promise<void>;
  /** What `store` does, for a line of an older export. */
  line?(line: JsonObject): JsonObject;
}

/** The first leads from format 1 to format 2. Only ever append. */
export const migrations: readonly Migration[] = [
  // Format 2 only adds fields and types of events, so format 1 can be read as it is.
  {},
];
