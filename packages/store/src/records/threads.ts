import {
  awaitedChildren,
  HoldpointError,
  hasEnded,
  isRefusal,
  reduce,
  type ThreadChange,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { createFamily, type IdOrigin, restoreFamily } from "../archive/moves.ts";
import { afterHold, FamilyHold, familyTermsOf } from "../commit/family-hold.ts";
import { loadLog, loadThread } from "../commit/load.ts";
import type { Records, Stored } from "../commit/records.ts";
import { writeOf, writesFor } from "../commit/writes.ts";
import { refuseNewerFormat } from "../format/format.ts";
import { rootOfThread, sha256 } from "../format/ids.ts";
import { indexedAs } from "../format/indexes.ts";

export interface ApplyOptions {
  idempotencyKey?: string;
  /** Is given the state before and after the event, and throws to refuse the event. */
  check?(before: ThreadState, after: ThreadState): void | Promise<void>;
}

/** The name of the hash field which records that a change with this idempotency key has been made. */
function markOf(idempotencyKey: string | undefined): string | undefined {
  return idempotencyKey && `once:${sha256(idempotencyKey).slice(0, 32)}`;
}

/** Reads and changes threads, whether or not a worker owns them. */
export class Threads {
  private readonly records: Records;

  constructor(records: Records) {
    this.records = records;
  }

  /** Stores a new thread as it is, with no consequences for other records. Returns false if its id is taken. */
  create(change: ThreadChange, origin: IdOrigin, idempotencyKey?: string): Promise<boolean> {
    const write = writeOf(change);
    write.once = markOf(idempotencyKey);
    return createFamily(this.records, [write], origin);
  }

  get(id: string): Promise<Stored<ThreadState>> {
    return loadThread(this.records, id);
  }

  /** Returns undefined if there is no such thread. */
  async find(id: string): Promise<Stored<ThreadState> | undefined> {
    try {
      return await this.get(id);
    } catch (error) {
      if (isRefusal(error, "not_found")) return undefined;
      throw error;
    }
  }

  events(id: string, after?: number, count?: number): Promise<ThreadEvent[]> {
    return loadLog(this.records, id, after, count);
  }

  /** Returns the length of the log. `isOver` means that the thread has ended, and no owner can still store events. */
  async head(id: string): Promise<{ version: number; isOver: boolean }> {
    const { values } = await this.records.fields(`thread:${id}`, "format", "owner", "indexes");
    const [version, format, owner, indexes] = values;
    if (!version) throw new HoldpointError("not_found", `There is no thread "${id}".`);
    refuseNewerFormat(Number(format), `The record thread:${id}`);
    const { status } = indexedAs(indexes);
    return {
      version: Number(version),
      isOver: !owner && status !== undefined && hasEnded(status),
    };
  }

  /** Whether the thread has been started or changed with this idempotency key. */
  async hasTaken(id: string, idempotencyKey: string | undefined): Promise<boolean> {
    const mark = markOf(idempotencyKey);
    return Boolean(mark && (await this.records.fields(`thread:${id}`, mark)).values[1]);
  }

  /** Applies and commits an event from outside a worker, without waiting for the thread's owner. */
  async apply(
    id: string,
    event: ThreadEvent,
    { idempotencyKey, check }: ApplyOptions = {},
  ): Promise<Stored<ThreadState>> {
    const { records } = this;
    const once = markOf(idempotencyKey);
    const hold = new FamilyHold(records, id);
    let isStored = false;
    const applied = records.change(`thread:${id}`, async () => {
      let before = await this.get(id);
      if (event.type === "thread_cancelled" && awaitedChildren(before.state).length > 0) {
        hold.keep();
        await hold.take();
        before = await this.get(id);
      }
      const after = reduce(before.state, event);
      try {
        await check?.(before.state, after);
      } catch (error) {
        // An event that was accepted under this idempotency key is not refused when it is sent again.
        if (await this.hasTaken(id, idempotencyKey)) return before;
        throw error;
      }
      if (after === before.state) return before;
      if (before.isArchived) return restoreFamily(records, rootOfThread(id));
      const writes = await writesFor(records, { type: "thread", before, after, events: [event] });
      const [write] = writes;
      write.once = once;
      write.family = familyTermsOf(writes, hold.holder);
      if (write.family?.holdMs) hold.keep();
      const outcome = await records.commit(writes);
      isStored = outcome === "committed";
      if (outcome === "held") return afterHold();
      if (outcome === "conflict") return outcome;
      return outcome === "duplicate" ? this.get(id) : { ...before, state: after, version: write.version };
    });
    try {
      return await applied;
    } finally {
      await hold.end(isStored);
    }
  }
}
