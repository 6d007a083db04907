import type { Client } from "../connection/connection.ts";
import type { RedisKeys } from "./redis-keys.ts";

/** A Redis connection and the names of its keys. Most of the store needs no more than this. */
export interface Database {
  readonly redis: Client;
  readonly keys: RedisKeys;
}
