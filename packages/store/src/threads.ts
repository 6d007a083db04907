import {
  forkLog,
  HoldpointError,
  hasEnded,
  inboxLength,
  isRefusal,
  type Json,
  limits,
  type Manifest,
  type Route,
  reduce,
  replay,
  sameJson,
  type Task,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { startOf } from "./changes.ts";
import { refuseNewerFormat } from "./format.ts";
import { filingOf } from "./indexes.ts";
import { misfitOf } from "./json-schema.ts";
import { newCallId, randomId, sha256 } from "./keys.ts";
import { loadLog, loadThread } from "./load.ts";
import type { Records, Stored } from "./records.ts";
import type { Table } from "./table.ts";
import { changesIn, writeOf, writesOf } from "./writes.ts";

export interface SignalOptions {
  idempotencyKey?: string;
  /** Sees the state that the signal would apply to, and throws to refuse it. */
  check?(state: ThreadState): void;
}

export interface StartOptions {
  idempotencyKey?: string;
  /** The conversation that it comes from. */
  replyTo?: Route[];
}

export interface ForkOptions {
  at?: number;
  input?: Json;
  by?: string;
  requester?: string;
  idempotencyKey?: string;
}

export type Started = Stored<ThreadState> & { created: boolean };

const manifestKeptMs = 1_000;

export function threadIdFor(key: string | undefined): string {
  return `thr_${key ? sha256(key).slice(0, 24) : randomId()}`;
}

function markOf(key: string | undefined): string | undefined {
  return key && `once:${sha256(key).slice(0, 32)}`;
}

function refuseTooManyContributors(before: ThreadState, { contributors = [] }: ThreadState): void {
  if (contributors.length <= Math.max(limits.contributors, before.contributors?.length ?? 0)) return;
  throw new HoldpointError(
    "conflict",
    `${limits.contributors} people have written to this thread. Start a new one.`,
  );
}

/** Threads as the outside sees them: started, read and signalled. */
export class Threads {
  private readonly records: Records;
  private readonly agents: Table<Manifest>;
  /** For agents without an input schema, which saves most starts a round trip. */
  private readonly takesAnythingUntil = new Map<string, number>();

  constructor(records: Records, agents: Table<Manifest>) {
    this.records = records;
    this.agents = agents;
  }

  /** The same id or key gives the same thread, by whichever way it comes in. */
  async start(task: Task, { idempotencyKey, replyTo = [] }: StartOptions = {}): Promise<Started> {
    await this.checkInput(task);
    const {
      agent,
      input,
      metadata = {},
      priority = "normal",
      requester,
      callback,
      traceparent: trace,
    } = task;
    const threadId = task.id ?? threadIdFor(idempotencyKey);
    const routes = callback === undefined ? replyTo : [...replyTo, { channel: "webhook", address: callback }];
    const change = startOf({
      type: "thread_started",
      at: Date.now(),
      threadId,
      agent,
      input,
      metadata,
      priority,
      requester,
      replyTo: routes.length > 0 ? routes : undefined,
      trace,
    });
    // Where the id is given, the key may come again with the same text as a message.
    const once = task.id === undefined ? undefined : markOf(idempotencyKey);
    if ((await this.records.commit([{ ...writeOf(change), once }])) === "committed") {
      return { state: change.after, version: 1, owned: false, created: true };
    }

    const [first] = await this.events(threadId, 0, 1);
    if (first?.type !== "thread_started" || first.agent !== agent || !sameJson(first.input, input)) {
      const what = task.id === undefined ? "idempotency key" : "id";
      throw new HoldpointError(
        "conflict",
        `This ${what} was already used for a different task. Use a new one.`,
      );
    }
    return { ...(await this.get(threadId)), created: false };
  }

  /** Starts a thread that goes on from event `at` of another, by default its last. */
  async fork(id: string, { at: seq, idempotencyKey, ...plan }: ForkOptions): Promise<Started> {
    await this.get(id);
    const log = await this.events(id);
    if (seq !== undefined && seq > log.length) {
      throw new HoldpointError(
        "invalid",
        `This thread has ${log.length} events: give an \`at\` from 1 to ${log.length}.`,
      );
    }
    const threadId = threadIdFor(idempotencyKey && `fork ${id} ${idempotencyKey}`);
    const events = forkLog(log, { threadId, at: Date.now(), seq: seq ?? log.length, ...plan, newCallId });
    const state = replay(events);
    // Written as it is: the requests and children that the copied events name are the original's.
    const outcome = await this.records.commit([
      writeOf({ type: "thread", before: { state, version: 0 }, after: state, events }),
    ]);
    if (outcome === "committed") return { state, version: events.length, owned: false, created: true };
    return { ...(await this.get(threadId)), created: false };
  }

  get(id: string): Promise<Stored<ThreadState>> {
    return loadThread(this.records, id);
  }

  events(id: string, after?: number, count?: number): Promise<ThreadEvent[]> {
    return loadLog(this.records, id, after, count);
  }

  /** The length of its log. `isOver`: it has ended, and no worker has last words to store. */
  async head(id: string): Promise<{ version: number; isOver: boolean }> {
    const { redis, keys } = this.records;
    const [version, format, owner, indexes] = await redis.hmget(
      keys.record(`thread:${id}`),
      "version",
      "format",
      "owner",
      "indexes",
    );
    if (!version) throw new HoldpointError("not_found", `There is no thread "${id}".`);
    refuseNewerFormat(Number(format), `The record thread:${id}`);
    const { status } = filingOf(indexes);
    return {
      version: Number(version),
      isOver: !owner && status !== undefined && hasEnded(status),
    };
  }

  /** Applies an event from outside at once, whether or not a worker has the thread. */
  signal(id: string, event: ThreadEvent, options: SignalOptions = {}): Promise<Stored<ThreadState>> {
    const once = markOf(options.idempotencyKey);
    return this.records.change(`thread:${id}`, async () => {
      const before = await this.get(id);
      options.check?.(before.state);
      const state = reduce(before.state, event);
      if (state === before.state) return before;
      if (
        event.type === "message_received" &&
        !hasEnded(before.state.phase) &&
        inboxLength(state) > limits.inboxLength
      ) {
        if (once && (await this.records.redis.hexists(this.records.keys.record(`thread:${id}`), once)))
          return before;
        const message = `This thread has ${limits.inboxLength} unread messages. Send more once it has taken a step.`;
        throw new HoldpointError("inbox_full", message);
      }
      if (event.type === "message_received") refuseTooManyContributors(before.state, state);
      const [write, ...others] = writesOf(await changesIn(this.records).thread(before, state, [event]));
      const outcome = await this.records.commit([{ ...write, once }, ...others]);
      if (outcome === "conflict") return outcome;
      return outcome === "duplicate" ? this.get(id) : { ...before, state, version: write.version };
    });
  }

  private async checkInput({ agent, input }: Task): Promise<void> {
    if ((this.takesAnythingUntil.get(agent) ?? 0) > Date.now()) return;
    const manifest = await this.agents.get(agent).catch(async (error: unknown) => {
      if (!isRefusal(error, "not_found")) throw error;
      const known = (await this.agents.ids()).join(", ") || "none yet";
      const message = `No worker has published an agent "${agent}" (known: ${known}). Start a worker that has it.`;
      throw new HoldpointError("not_found", message);
    });
    if (!manifest.input) this.takesAnythingUntil.set(agent, Date.now() + manifestKeptMs);
    const misfit = manifest.input && (await misfitOf(manifest.input, input));
    if (misfit) throw new HoldpointError("invalid", `The input does not fit the agent's schema: ${misfit}.`);
  }
}
