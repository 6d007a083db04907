import {
  awaitedRequests,
  type Base,
  type HoldpointError,
  type RequestState,
  type ThreadState,
} from "@holdpoint/core";
import { childIndex, partsOfEntry } from "../format/indexes.ts";
import { asReadError, loadRequest, loadThread } from "./load.ts";
import type { Records } from "./records.ts";

type LoadedThread = Base<ThreadState> | HoldpointError;
type LoadedRequest = Base<RequestState> | HoldpointError;

/** Reads the threads that one commit cancels, and their open requests, a whole level of the tree at a time. */
export class TreeReader {
  private readonly records: Records;
  private readonly threads = new Map<string, LoadedThread>();
  private readonly requests = new Map<string, LoadedRequest>();
  private readonly children = new Map<string, string[]>();

  constructor(records: Records) {
    this.records = records;
  }

  /** Returns these threads, and keeps all their descendants for the lookups that follow. */
  async read(ids: string[]): Promise<LoadedThread[]> {
    let level = ids.filter((id) => !this.threads.has(id));
    while (level.length > 0) level = (await Promise.all(level.map((id) => this.readOne(id)))).flat();
    return ids.flatMap((id) => this.threads.get(id) ?? []);
  }

  childrenOf(id: string): string[] | Promise<string[]> {
    return this.children.get(id) ?? this.readChildren(id);
  }

  request(id: string): LoadedRequest | Promise<LoadedRequest> {
    return this.requests.get(id) ?? loadRequest(this.records, id).catch(asReadError);
  }

  /** Returns the children that are still to be read. */
  private async readOne(id: string): Promise<string[]> {
    // The thread is read before its children. If it starts another after that, its version makes the commit conflict.
    const [thread, children] = await Promise.all([
      loadThread(this.records, id).catch(asReadError),
      this.readChildren(id),
    ]);
    this.threads.set(id, thread);
    this.children.set(id, children);
    const open = thread instanceof Error ? [] : awaitedRequests(thread.state);
    await Promise.all(
      open.map(async (requestId) => this.requests.set(requestId, await this.request(requestId))),
    );
    return children.filter((child) => !this.threads.has(child));
  }

  private async readChildren(id: string): Promise<string[]> {
    const { redis, keys } = this.records;
    const entries = await redis.zrange(keys.spaceOf(`thread:${id}`) + childIndex(id), "0", "-1");
    return entries.map((entry) => partsOfEntry(entry).id);
  }
}
