import { type RequestEvent, type RequestState, reduceRequest } from "@holdpoint/core";
import { createFamily, type IdOrigin, restoreFamily } from "../archive/moves.ts";
import { afterHold, familyTermsOf } from "../commit/family-hold.ts";
import { loadRequest } from "../commit/load.ts";
import type { Records } from "../commit/records.ts";
import { writeOf, writesFor } from "../commit/writes.ts";
import { randomId, rootOfThread } from "../format/ids.ts";

/** Reads and changes requests, whether or not a worker owns them. */
export class Requests {
  private readonly records: Records;

  constructor(records: Records) {
    this.records = records;
  }

  async get(id: string): Promise<RequestState> {
    return (await loadRequest(this.records, id)).state;
  }

  /** Stores a new request that has no thread. Returns false if its id is taken. */
  create(state: RequestState, origin: IdOrigin): Promise<boolean> {
    const write = writeOf({ type: "request", before: { state, version: 0 }, after: state, events: [] });
    return createFamily(this.records, [write], origin);
  }

  /** Applies the event that `decide` returns for the current request. After a conflict, `decide` is called again. */
  apply(
    id: string,
    decide: (request: RequestState) => RequestEvent | Promise<RequestEvent>,
  ): Promise<RequestState> {
    const holder = randomId(12);
    return this.records.change(`request:${id}`, async () => {
      const before = await loadRequest(this.records, id);
      const event = await decide(before.state);
      const after = reduceRequest(before.state, event);
      if (after === before.state) return after;
      if (before.isArchived)
        return restoreFamily(
          this.records,
          after.threadId === undefined ? `request:${id}` : rootOfThread(after.threadId),
        );
      const writes = await writesFor(this.records, { type: "request", before, after, events: [event] });
      writes[0].family = familyTermsOf(writes, holder);
      const outcome = await this.records.commit(writes);
      if (outcome === "held") return afterHold();
      return outcome === "committed" ? after : "conflict";
    });
  }
}
