/// <reference path="./lua.d.ts" />
import { createHash } from "node:crypto";
import { messageOf } from "@holdpoint/core";
import { z } from "zod";
import type { Client } from "../connection/connection.ts";
import type { Replication } from "../connection/replication.ts";
import { atEndOfTick } from "../connection/write-batching.ts";
import epilogue from "./batch.lua";
import checks from "./checks.lua";
import prelude from "./prelude.lua";

export type Script = (
  redis: Client,
  base: string,
  args: readonly (string | number)[],
  replication?: Replication,
) => Promise<unknown>;

interface Batch {
  redis: Client;
  base: string;
  args: (string | number)[];
  callers: { resolve(reply: unknown): void; reject(error: unknown): void }[];
}

/** The Lua source that defines `check`, for the scripts of other packages. */
export const luaChecks: string = checks;

/** Batches are kept small, because Redis serves nobody else while a script runs. */
const callsPerBatch = 32;
const batchReply = z.custom<unknown[]>(Array.isArray);

/**
 * All calls of a script to one partition in one tick go to Redis as one batch, which is much cheaper for both sides.
 */
export function defineScript(body: string): Script {
  const source = `${checks}\n${prelude}\nlocal function run(ARGV)\n${body}\nend\n${epilogue}`;
  const sha = createHash("sha1").update(source).digest("hex");
  const open = new Set<Batch>();

  async function evaluate({ redis, base, args }: Batch, replication?: Replication): Promise<unknown[]> {
    const send = (command: string, script: string): Promise<unknown> => {
      const reply = redis.call(command, [script, 1, base, ...args]);
      return replication ? Promise.all([reply, replication.confirm(base)]).then(([value]) => value) : reply;
    };
    try {
      return batchReply.parse(await send("evalsha", sha));
    } catch (error) {
      if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
      return batchReply.parse(await send("eval", source));
    }
  }

  function batchFor(redis: Client, base: string, replication?: Replication): Batch {
    for (const batch of open) {
      if (batch.redis === redis && batch.base === base && batch.callers.length < callsPerBatch) return batch;
    }
    const batch: Batch = { redis, base, args: [], callers: [] };
    open.add(batch);
    atEndOfTick(async () => {
      open.delete(batch);
      try {
        const replies = await evaluate(batch, replication);
        for (const [index, { resolve, reject }] of batch.callers.entries()) {
          (replies[index] instanceof Error ? reject : resolve)(replies[index]);
        }
      } catch (error) {
        for (const { reject } of batch.callers) reject(error);
      }
    });
    return batch;
  }

  return (redis, base, args, replication) =>
    new Promise((resolve, reject) => {
      const batch = batchFor(redis, base, replication);
      batch.args.push(args.length);
      for (const arg of args) batch.args.push(arg);
      batch.callers.push({ resolve, reject });
    });
}
