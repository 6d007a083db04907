import { z } from "zod";
import { clock } from "../clock.ts";
import type { Database } from "../format/database.ts";
import { lua } from "../lua/index.ts";
import { absentKeyBeside } from "./resharding.ts";

/** How often an idle connection is tried. Add `silenceMs` for the time within which its silence is noticed. */
export const heartbeatMs = 4_000;

/** Keeps trying a store's connection, so that its silence is noticed even while it is idle, and sets the clock by it. */
export class Health {
  /** Whether Redis took writes when it was last tried. */
  isWritable = false;
  private readonly database: Database;
  private timer: NodeJS.Timeout | undefined;

  constructor(database: Database) {
    this.database = database;
  }

  /** Resolves once the clock has been set. A Redis that is full does not keep a process from starting. */
  async start(): Promise<void> {
    const { redis, keys } = this.database;
    const time = async (): Promise<number> =>
      z.number().parse(await lua.time(redis, keys.shared("clock"), []));
    const beat = (): Promise<unknown> => Promise.allSettled([clock.follow(time), this.check()]);
    this.timer = setInterval(beat, heartbeatMs).unref();
    redis.on("ready", beat);
    await beat();
  }

  /** Throws Redis's error unless every partition takes writes. */
  async check(): Promise<void> {
    const { redis, keys } = this.database;
    try {
      // A Redis that is full or read-only refuses this command. Any other writes nothing, since the key does not exist.
      await Promise.all(keys.partitions.map((base) => redis.set(absentKeyBeside(base), "", "XX")));
      this.isWritable = true;
    } catch (error) {
      this.isWritable = false;
      throw error;
    }
  }

  close(): void {
    clearInterval(this.timer);
  }
}
