import { z } from "zod";
import type { Database } from "../format/database.ts";
import { sha256 } from "../format/ids.ts";
import { lua } from "../lua/index.ts";

export interface Pace {
  waitMs: number;
  /** For how long the destination has answered every send with a rate limit. Undefined if the last one got through. */
  limitedForMs: number | undefined;
}

const paceReply = z.tuple([z.number(), z.number()]);

/** Spaces the whole fleet's sends to one destination, and holds them all back while it is at its rate limit. */
export class Pacer {
  private readonly database: Database;
  private readonly base: string;
  private readonly everyMs: number;

  constructor(database: Database, destination: string, everyMs: number) {
    this.database = database;
    this.base = `${database.keys.prefix}:{pace-${sha256(destination).slice(0, 24)}}:`;
    this.everyMs = Math.ceil(everyMs);
  }

  /** A send that is told to wait keeps its place under its id. */
  take(id: string): Promise<Pace> {
    return this.run("take", id);
  }

  /** Reports that the destination has asked for a pause. */
  limited(retryAfterMs: number): Promise<Pace> {
    return this.run("limited", Math.ceil(retryAfterMs));
  }

  /** Reports that a send has got through again. */
  async passed(): Promise<void> {
    await this.database.redis.hdel(`${this.base}state`, "limitedSince");
  }

  private async run(action: "take" | "limited", value: string | number): Promise<Pace> {
    const reply = await lua.pace(this.database.redis, this.base, [action, this.everyMs, value]);
    const [waitMs, limitedForMs] = paceReply.parse(reply);
    return { waitMs, limitedForMs: limitedForMs < 0 ? undefined : limitedForMs };
  }
}
