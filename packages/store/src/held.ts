import {
  type LetterState,
  type LetterTried,
  letterState,
  type RequestEvent,
  type RequestState,
  reduce,
  requestState,
  type ThreadEvent,
  type ThreadState,
  threadState,
} from "@holdpoint/core";
import type { Base, Reader } from "./changes.ts";
import type { Write } from "./commit-plan.ts";
import { formatVersion } from "./format.ts";
import { idOf, randomId } from "./keys.ts";
import type { Claim, Lease } from "./leases.ts";
import { decodeLog, decodeRecord, loadLog, loadRequest, withCurrentState } from "./load.ts";
import { contactQueue } from "./queues.ts";
import type { CommitOutcome, Records } from "./records.ts";
import { changesIn, type Writes, writeOf, writesOf } from "./writes.ts";

export interface Release {
  /** When the record next needs a worker: 0 for now, undefined for not until something happens. */
  dueAt: number | undefined;
}

/** Lets the worker whose commit creates a request or a letter go on with it, which saves a job and two round trips. */
export interface Sequel {
  opening: NonNullable<Reader["opening"]>;
  /** If it wants this new record, it returns what to call once the commit has been stored. */
  take(write: Write): (() => void) | undefined;
}

/** A record as its owner sees it. Every commit through it is fenced by the lease. */
export abstract class Held<State, Event> {
  readonly lease: Lease;
  state: State;
  protected readonly records: Records;
  protected readonly sequel: Sequel | undefined;

  constructor(records: Records, lease: Lease, state: State, sequel?: Sequel) {
    this.sequel = sequel;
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
    // An older version means that Redis lost writes: what this owner knows is no longer the truth.
    if (owner !== this.lease.owner || Number(version) < this.lease.version) return "lost";
    if (Number(format) > formatVersion) return "lost";
    return Number(version) === this.lease.version ? [] : this.catchUp();
  }

  /** Returns the commit as a function, which can safely be called again if Redis gave no reply. */
  async prepare(after: State, events: Event[], release?: Release): Promise<() => Promise<CommitOutcome>> {
    const writes = await this.writesFor(after, events);
    const [write] = writes;
    write.owner = this.lease.owner;
    write.release = release !== undefined;
    if (release) write.dueAt = release.dueAt;
    const toSend = writes.find(
      ({ expect, queue, dueAt }) => expect === 0 && queue === contactQueue && dueAt === 0,
    );
    const goOn = toSend && this.sequel?.take(toSend);
    const id = randomId(12);
    return async () => {
      const outcome = await this.records.commit(writes, id);
      if (outcome === "committed") {
        this.state = after;
        this.lease.version = write.version;
        goOn?.();
      }
      return outcome;
    };
  }

  protected get base(): Base<State> {
    return { state: this.state, version: this.lease.version };
  }

  protected abstract catchUp(): Promise<Event[]>;
  protected abstract writesFor(after: State, events: Event[]): Promise<Writes>;
}

export class HeldThread extends Held<ThreadState, ThreadEvent> {
  /** The log begins where the last summary leaves off. Throws if it or the snapshot cannot be read. */
  static async from(
    records: Records,
    { lease, record, log }: Claim,
    sequel: Sequel,
  ): Promise<{ held: HeldThread; log: ThreadEvent[] }> {
    const { state } = await withCurrentState(records, decodeRecord(threadState, lease.name, record));
    const skipped = state.summarised ?? 0;
    return {
      held: new HeldThread(records, lease, state, sequel),
      log: decodeLog(lease.name, log, skipped, record.version - skipped),
    };
  }

  protected async catchUp(): Promise<ThreadEvent[]> {
    const events = await loadLog(this.records, this.state.id, this.lease.version);
    this.state = events.reduce(reduce, this.state);
    this.lease.version += events.length;
    return events;
  }

  protected async writesFor(after: ThreadState, events: ThreadEvent[]): Promise<Writes> {
    return writesOf(await changesIn(this.records, this.sequel?.opening).thread(this.base, after, events));
  }
}

export class HeldRequest extends Held<RequestState, RequestEvent> {
  static from(records: Records, { lease, record }: Claim): HeldRequest {
    return new HeldRequest(records, lease, decodeRecord(requestState, lease.name, record).state);
  }

  protected async catchUp(): Promise<RequestEvent[]> {
    const { state, version } = await loadRequest(this.records, idOf(this.lease.name));
    this.state = state;
    this.lease.version = version;
    return [];
  }

  protected async writesFor(after: RequestState, events: RequestEvent[]): Promise<Writes> {
    return writesOf(await changesIn(this.records).request(this.base, after, events));
  }
}

export class HeldLetter extends Held<LetterState, LetterTried> {
  static from(records: Records, { lease, record }: Claim): HeldLetter {
    return new HeldLetter(records, lease, decodeRecord(letterState, lease.name, record).state);
  }

  protected catchUp(): Promise<LetterTried[]> {
    throw new Error("Only its owner changes a letter.");
  }

  protected async writesFor(after: LetterState): Promise<Writes> {
    return [writeOf({ type: "letter", before: this.base, after })];
  }
}

const setAsideMs = 60_000;

/** Lets go of a record that cannot be read, untouched. It is tried again, in case it has been mended. */
export async function setAside(records: Records, { name, queue, owner, version }: Lease): Promise<void> {
  const [entry, indexes] = await records.redis.hmget(records.keys.record(name), "entry", "indexes");
  await records.commit([
    {
      name,
      queue,
      owner,
      version,
      expect: version,
      priority: "low",
      release: true,
      entry: entry ?? "",
      indexes: (indexes ?? "").replace("threads:running:", "threads:failed:"),
      dueAt: Date.now() + setAsideMs,
    },
  ]);
}
