import {
  type Base,
  hasEnded,
  type LetterState,
  type LetterTried,
  letterState,
  type RequestEvent,
  type RequestState,
  reduce,
  requestState,
  type ThreadEvent,
  type ThreadState,
  type ThreadStatus,
  threadState,
} from "@holdpoint/core";
import { clock } from "../clock.ts";
import { formatVersion } from "../format/format.ts";
import { idOf, randomId } from "../format/ids.ts";
import { contactQueue } from "../queue/queues.ts";
import { familyTermsOf } from "./family-hold.ts";
import type { Claim, Lease } from "./leases.ts";
import { decodeLog, decodeRecord, loadLog, loadRequest, loadThread, withCurrentState } from "./load.ts";
import type { Reader } from "./lookups.ts";
import type { Write } from "./plan.ts";
import type { CommitOutcome, Records } from "./records.ts";
import { type Writes, writeOf, writesFor } from "./writes.ts";

export interface Release {
  /** When the record next needs a worker: 0 for now, or undefined if it only waits for an event. */
  dueAt: number | undefined;
  /** The worker is stopping, so the record does not have to wait its turn again. */
  goesFirst?: boolean;
}

/** Lets a worker claim a request or a letter in the commit that creates it, which saves a job and two round trips. */
export interface EarlyClaim {
  firstEvents: Reader["firstEvents"];
  /** Offers a new record to the worker. If the worker claims it, this returns a function to call after the commit. */
  take(write: Write): (() => void) | undefined;
}

/** A record as its owner sees it. A commit through it succeeds only while the owner still has the lease. */
export abstract class ClaimedRecord<State, Event> {
  readonly lease: Lease;
  state: State;
  protected readonly records: Records;
  protected readonly earlyClaim: EarlyClaim | undefined;

  constructor(records: Records, lease: Lease, state: State, earlyClaim?: EarlyClaim) {
    this.earlyClaim = earlyClaim;
    this.records = records;
    this.lease = lease;
    this.state = state;
  }

  /** Catches up with what others have committed, and returns their events where the record has a log. */
  async refresh(): Promise<Event[] | "lost"> {
    const { redis, keys } = this.records;
    const [owner, version, format] = await redis.hmget(
      keys.record(this.lease.name),
      "owner",
      "version",
      "format",
    );
    // An older version means that Redis has lost writes, so this owner's state can no longer be trusted.
    if (owner !== this.lease.owner || Number(version) < this.lease.version) return "lost";
    if (Number(format) > formatVersion) return "lost";
    return Number(version) === this.lease.version ? [] : this.catchUp();
  }

  /** Returns the commit as a function, which can safely be called again if Redis gave no reply. */
  async prepare(after: State, events: Event[], release?: Release): Promise<() => Promise<CommitOutcome>> {
    const writes = await this.toWrites(after, events);
    const [write] = writes;
    write.owner = this.lease.owner;
    write.family = familyTermsOf(writes, this.lease.owner);
    write.release = release !== undefined;
    write.goesFirst = release?.goesFirst;
    if (release) write.dueAt = release.dueAt;
    const toSend = writes.find(
      ({ expect, queue, dueAt }) => expect === 0 && queue === contactQueue && dueAt === 0,
    );
    const afterCommit = toSend && this.earlyClaim?.take(toSend);
    const id = randomId(12);
    return async () => {
      const outcome = await this.records.commit(writes, id);
      if (outcome === "committed") {
        this.state = after;
        this.lease.version = write.version;
        afterCommit?.();
      }
      return outcome;
    };
  }

  /** Runs `commit`, which prepares and sends the change to `after`, after any commit that it would conflict with. */
  serialised<Result>(_after: State, commit: () => Promise<Result>): Promise<Result> {
    return commit();
  }

  protected get base(): Base<State> {
    return { state: this.state, version: this.lease.version };
  }

  protected abstract catchUp(): Promise<Event[]>;
  protected abstract toWrites(after: State, events: Event[]): Promise<Writes>;
}

export class ClaimedThread extends ClaimedRecord<ThreadState, ThreadEvent> {
  /** The returned log begins after the last summary. Throws if the log or the snapshot cannot be read. */
  static async from(
    records: Records,
    { lease, record, readLog }: Claim,
    earlyClaim: EarlyClaim,
  ): Promise<{ claimed: ClaimedThread; log: ThreadEvent[] }> {
    const { state } = await withCurrentState(records, decodeRecord(threadState, lease.name, record));
    // A child cannot end while its parent is unreadable. Until that changes, running it again would only cost money.
    if (record.isSetAside && state.parent) await loadThread(records, state.parent.threadId);
    const skipped = state.summarised ?? 0;
    return {
      claimed: new ClaimedThread(records, lease, state, earlyClaim),
      log: decodeLog(lease.name, await readLog(), skipped, record.version - skipped),
    };
  }

  /** Children that end together all write their parent. Otherwise each would conflict with all the others. */
  override serialised<Result>(
    { parent, phase }: ThreadState,
    commit: () => Promise<Result>,
  ): Promise<Result> {
    if (!parent || !hasEnded(phase) || phase === this.state.phase) return commit();
    return this.records.withResultFor(parent.threadId, commit);
  }

  protected async catchUp(): Promise<ThreadEvent[]> {
    const events = await loadLog(this.records, this.state.id, this.lease.version);
    this.state = events.reduce(reduce, this.state);
    this.lease.version += events.length;
    return events;
  }

  protected async toWrites(after: ThreadState, events: ThreadEvent[]): Promise<Writes> {
    return writesFor(
      this.records,
      { type: "thread", before: this.base, after, events },
      this.earlyClaim?.firstEvents,
    );
  }
}

export class ClaimedRequest extends ClaimedRecord<RequestState, RequestEvent> {
  static from(records: Records, { lease, record }: Claim): ClaimedRequest {
    return new ClaimedRequest(records, lease, decodeRecord(requestState, lease.name, record).state);
  }

  protected async catchUp(): Promise<RequestEvent[]> {
    const { state, version } = await loadRequest(this.records, idOf(this.lease.name));
    this.state = state;
    this.lease.version = version;
    return [];
  }

  protected async toWrites(after: RequestState, events: RequestEvent[]): Promise<Writes> {
    return writesFor(this.records, { type: "request", before: this.base, after, events });
  }
}

export class ClaimedLetter extends ClaimedRecord<LetterState, LetterTried> {
  static from(records: Records, { lease, record }: Claim): ClaimedLetter {
    return new ClaimedLetter(records, lease, decodeRecord(letterState, lease.name, record).state);
  }

  protected catchUp(): Promise<LetterTried[]> {
    throw new Error("Only its owner changes a letter.");
  }

  protected async toWrites(after: LetterState): Promise<Writes> {
    return [writeOf({ type: "letter", before: this.base, after })];
  }
}

const setAsideMs = 60_000;

/** Releases a record that cannot be read, without changing its state. It is retried later, in case it was repaired. */
export function setAside(records: Records, lease: Lease): Promise<void> {
  return releaseAs("failed", records, lease, setAsideMs);
}

/** Releases a thread that cannot be worked on just now, so that it does not take up a slot. */
export function postpone(records: Records, lease: Lease, ms: number): Promise<void> {
  return releaseAs("queued", records, lease, ms);
}

async function releaseAs(status: ThreadStatus, records: Records, lease: Lease, ms: number): Promise<void> {
  const { name, queue, owner } = lease;
  const [version, entry, indexes] = await records.redis.hmget(
    records.keys.record(name),
    "version",
    "entry",
    "indexes",
  );
  await records.commit([
    {
      name,
      queue,
      owner,
      version: Number(version),
      expect: Number(version),
      priority: "low",
      release: true,
      entry: entry ?? "",
      indexes: (indexes ?? "").replaceAll("threads:running:", `threads:${status}:`),
      dueAt: clock.now() + ms,
    },
  ]);
}
