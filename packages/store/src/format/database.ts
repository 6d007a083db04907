import type { Client } from "../connection/connection.ts";
import type { RedisKeys } from "./redis-keys.ts";

/** A connection, and the names of the keys behind it. Most of the store needs no more than this. */
export interface Database {
  readonly redis: Client;
  readonly keys: RedisKeys;
}
