import { type FileRef, fileRef, fileTooLarge, HoldpointError, isRefusal, limits } from "@holdpoint/core";
import { z } from "zod";
import type { FileCopy } from "../archive/contract.ts";
import { clock } from "../clock.ts";
import { loadSnapshot } from "../commit/load.ts";
import type { Records } from "../commit/records.ts";
import { registerTenant } from "../directory/tenants.ts";
import { decode } from "../format/format.ts";
import { rootOfThread } from "../format/ids.ts";
import { lua } from "../lua/index.ts";

// A file's threads can lie in different partitions, so no commit can count them. Instead a thread takes a hold on the
// file before the commit that mentions it, and the last release deletes the file. A crash can leave a hold that no
// thread needs, and never a thread without its file. So each hold is checked against its thread from time to time.

/** Small enough that other commands on the same connection are hardly delayed. */
const chunkBytes = 512 * 1024;
const unusedKeptMs = 24 * 3_600_000;
const firstCheckMs = 3_600_000;
const laterCheckMs = 7 * 86_400_000;
const checksPerRound = 200;

const stored = fileRef.extend({ uploader: z.string().optional() });
export type StoredFile = z.infer<typeof stored>;
/** A hold is timed by its own node of a cluster, whose clock may be a little ahead. */
export const clockSlackMs = 1_000;

export type Bytes = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export class Files {
  private readonly records: Records;
  private readonly checks: string;

  constructor(records: Records) {
    this.records = records;
    this.checks = records.keys.shared("file-holds");
  }

  /** Stores a new file piece by piece. It expires unless a thread takes a hold on it. */
  async save(about: Omit<StoredFile, "size">, bytes: Bytes): Promise<FileRef> {
    const { redis } = this.records;
    const key = this.contentOf(about.id);
    await this.listForTenant(about.id);
    const write = async (field: string | number, value: string | Buffer): Promise<void> => {
      const replies = await redis
        .multi()
        .hset(key, field, value)
        .pexpire(key, unusedKeptMs)
        .exec()
        .catch(causeOfAbort);
      for (const [error] of replies ?? []) if (error) throw error;
    };
    let size = 0;
    try {
      for await (const chunk of inChunks(bytes)) {
        if (size + chunk.length > limits.fileBytes) throw fileTooLarge();
        await write(size / chunkBytes, chunk);
        size += chunk.length;
      }
      // The file exists only once this last field does.
      await write("ref", JSON.stringify({ ...about, size }));
    } catch (error) {
      await redis.unlink(key).catch(() => {});
      throw error;
    }
    return fileRef.parse({ ...about, size });
  }

  async find(id: string): Promise<StoredFile | undefined> {
    // The id is part of a Redis key, where other characters could make it name another tenant's file.
    if (!/^\w+$/.test(id)) return undefined;
    const { redis, keys, archive } = this.records;
    const text =
      (await redis.hget(this.contentOf(id), "ref")) ?? (await archive?.fileRef(keys.qualified(id)));
    return text === undefined ? undefined : decode(stored, text, `The file ${id}`);
  }

  async *chunksOf({ id, size }: FileRef): AsyncGenerator<Buffer> {
    const { redis, keys, archive } = this.records;
    for (let index = 0; index * chunkBytes < size; index++) {
      const chunk =
        (await redis.hgetBuffer(this.contentOf(id), String(index))) ??
        (await archive?.fileChunk(keys.qualified(id), index));
      if (!chunk) throw noFile(id);
      yield chunk;
    }
  }

  async read(file: FileRef): Promise<Buffer> {
    const whole = Buffer.alloc(file.size);
    let at = 0;
    for await (const chunk of this.chunksOf(file)) at += chunk.copy(whole, at);
    return whole;
  }

  /** The threads that took a hold last, newest first: up to `count` from Redis and from the archive, or all for 0. */
  async holdersOf(id: string, count: number): Promise<string[]> {
    const { redis, keys, archive } = this.records;
    const inRedis = await redis.zrevrange(`${this.baseOf(id)}holders`, 0, count - 1);
    const families = await archive?.fileHolders(keys.qualified(id), count).catch(async (error: unknown) => {
      // A file that is in Redis must stay readable for live work while the archive is away.
      if (await redis.exists(this.contentOf(id))) return [];
      throw error;
    });
    return [...inRedis, ...(families ?? []).map((family) => family.slice(keys.qualified("thread:").length))];
  }

  /** A file as the archive takes it, if it is in Redis. */
  async copyOf(id: string): ReturnType<FileCopy["read"]> {
    const ref = await this.records.redis.hget(this.contentOf(id), "ref");
    return ref === null ? undefined : { ref, chunks: this.chunksOf(decode(stored, ref, `The file ${id}`)) };
  }

  /** Keeps files for as long as this thread has them. Call it before the commit that gives them to the thread. */
  hold(threadId: string, ids: readonly string[]): Promise<FileRef[]> {
    const { redis, keys, archive } = this.records;
    const held = [...new Set(ids)].map(async (id) => {
      const file = await this.find(id);
      if (!file) throw noFile(id);
      await redis.zadd(this.checks, clock.now() + firstCheckMs, this.holdOf(id, threadId));
      const isHeld =
        (await lua.fileHold(redis, this.baseOf(id), ["take", threadId])) === 1 ||
        (await archive?.holdFile(keys.qualified(id), keys.qualified(rootOfThread(threadId))));
      if (!isHeld) throw noFile(id);
      return fileRef.parse(file);
    });
    return Promise.all(held);
  }

  /** Ends a hold that was taken no later than `heldBy`. */
  async release(threadId: string, id: string, heldBy: number): Promise<void> {
    const { redis } = this.records;
    if ((await lua.fileHold(redis, this.baseOf(id), ["release", threadId, heldBy])) === 0)
      await redis.zrem(this.checks, this.holdOf(id, threadId));
  }

  /** Releases the holds of all tenants that are due for a check, and whose thread is gone or does not have the file. */
  async releaseUnneeded(): Promise<void> {
    const { redis } = this.records;
    const now = clock.now();
    for (const hold of await redis.zrangebyscore(this.checks, "-inf", now, "LIMIT", 0, checksPerRound)) {
      const [id = "", threadId = "", tenant] = hold.split(" ");
      const files = new Files(this.records.forTenant(tenant));
      if (await files.isNeeded(threadId, id)) await redis.zadd(this.checks, now + laterCheckMs, hold);
      else await files.releaseEverywhere(threadId, id, now - firstCheckMs / 2);
    }
  }

  /** Deletes the tenant's files that no thread holds, which would otherwise stay for up to a day. */
  async eraseUnused(): Promise<void> {
    const { redis, keys } = this.records;
    for (const id of await redis.zrange(keys.ofTenant("uploads"), "0", "-1")) {
      for (const threadId of await this.holdersOf(id, 0))
        await this.release(threadId, id, Number.MAX_SAFE_INTEGER);
      await redis.unlink(this.contentOf(id));
    }
    await redis.unlink(keys.ofTenant("uploads"));
  }

  /** The archive's holds go when their family is deleted, but this one may be for a thread that was never stored. */
  private async releaseEverywhere(threadId: string, id: string, heldBy: number): Promise<void> {
    const { keys, archive } = this.records;
    const root = rootOfThread(threadId);
    if (archive && !(await this.records.read(root)))
      await archive.releaseFile(keys.qualified(id), keys.qualified(root));
    await this.release(threadId, id, heldBy);
  }

  /** A tenant's recent files are listed until they have expired or are held, so that they can be erased with it. */
  private async listForTenant(id: string): Promise<void> {
    const { redis, keys } = this.records;
    if (keys.tenant === undefined) return;
    const [key, keptMs] = [keys.ofTenant("uploads"), unusedKeptMs + firstCheckMs];
    await Promise.all([
      registerTenant(this.records),
      redis.zremrangebyscore(key, "-inf", clock.now() - keptMs),
      redis.zadd(key, clock.now(), id),
      redis.pexpire(key, keptMs),
    ]);
  }

  private holdOf(id: string, threadId: string): string {
    return [id, threadId, this.records.keys.tenant ?? []].flat().join(" ");
  }

  /** A thread that cannot be read may only be waiting for a repair, so it keeps its files. */
  private async isNeeded(threadId: string, id: string): Promise<boolean> {
    try {
      const { state, isArchived } = await loadSnapshot(this.records, threadId);
      return !isArchived && (state.files ?? []).some((file) => file.id === id);
    } catch (error) {
      if (isRefusal(error) && error.code !== "unavailable") return error.code !== "not_found";
      throw error;
    }
  }

  private baseOf(id: string): string {
    const { prefix, tenantPrefix } = this.records.keys;
    return `${prefix}:{${id}}:${tenantPrefix}`;
  }

  private contentOf(id: string): string {
    return `${this.baseOf(id)}content`;
  }
}

export function noFile(id: string): HoldpointError {
  return new HoldpointError(
    "not_found",
    `There is no file "${id}". An upload that no thread uses expires after a day.`,
  );
}

/** Redis reports a transaction with a refused command as aborted, which hides why, such as that it is full. */
function causeOfAbort(error: unknown): never {
  throw z.object({ previousErrors: z.array(z.unknown()) }).safeParse(error).data?.previousErrors[0] ?? error;
}

async function* inChunks(bytes: Bytes): AsyncGenerator<Buffer> {
  let [pieces, length]: [Uint8Array[], number] = [[], 0];
  for await (const piece of bytes) {
    pieces.push(piece);
    length += piece.length;
    if (length < chunkBytes) continue;
    let rest = Buffer.concat(pieces);
    for (; rest.length >= chunkBytes; rest = rest.subarray(chunkBytes)) yield rest.subarray(0, chunkBytes);
    [pieces, length] = [[rest], rest.length];
  }
  if (length > 0) yield Buffer.concat(pieces);
}
