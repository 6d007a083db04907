import {
  type Duration,
  duration,
  explain,
  HoldpointError,
  type Json,
  parse,
  type RequestState,
  signalBody,
  startOf,
  type Task,
  type ThreadEvent,
  task,
  toMs,
  viewOfRequest,
} from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import { checkSignal } from "@holdpoint/operations/check-signal";
import type { Config, Runnable } from "@holdpoint/sdk";
import { randomId, schemaViolation } from "@holdpoint/store/without-redis";
import { inProcessMemory } from "../in-process-memory.ts";
import type { Answers, Reply } from "../test-thread.ts";
import { eventFor } from "./answers.ts";
import { Engine, type EngineOptions } from "./engine.ts";
import type { InMemoryRecords } from "./records.ts";
import { type Swaps, swapped } from "./swap.ts";

export interface SandboxOptions extends Pick<EngineOptions, "backsOff" | "signal"> {
  swaps: Swaps;
  answers?: Answers;
  config?: Pick<Config, "humans" | "models">;
  memory?: MemoryStore;
}

/** Without this limit, an `answers` function that lets every paused thread go on would loop for ever. */
const maxReplies = 500;

/** Runs one thread and its children in this process. Each method resolves once all have ended or need a person. */
export class Sandbox {
  readonly id = `thr_${randomId()}`;
  readonly records: InMemoryRecords;
  private readonly agent: Runnable;
  private readonly engine: Engine;
  private humans: NonNullable<Config["humans"]>;
  private readonly answers: Exclude<Answers, readonly Reply[]>;
  private lastChange: Promise<unknown> = Promise.resolve();

  constructor(agent: Runnable, options: SandboxOptions) {
    const { swaps, answers = [], config: { humans = [], models } = {}, backsOff, signal } = options;
    const memory = options.memory ?? inProcessMemory();
    const replies = typeof answers === "function" ? [] : [...answers];
    this.agent = swapped(agent, swaps, memory);
    this.humans = humans;
    this.answers = typeof answers === "function" ? answers : () => replies.shift();
    this.engine = new Engine({ config: { agents: [this.agent], humans, models }, memory, backsOff, signal });
    this.records = this.engine.records;
  }

  start({
    files: blobs,
    tenant,
    ...given
  }: { input: unknown; tenant?: string; files?: readonly Blob[] } & Pick<
    Task,
    "metadata" | "requester"
  >): Promise<void> {
    this.humans = this.humans.filter((human) => human.tenant === tenant);
    return this.applyAndSettle(async () => {
      // The task goes through JSON, as it would over HTTP.
      const parsed = task.safeParse(JSON.parse(JSON.stringify({ ...given, agent: this.agent.name })));
      if (!parsed.success) throw new HoldpointError("invalid", `${explain(parsed.error)}.`);
      const { agent, input, metadata = {}, requester } = parsed.data;
      // The input is checked against the JSON Schema, as the server does.
      const schema = this.engine.agents.get(agent)?.manifest.input;
      const violation = schema && (await schemaViolation(schema, input));
      if (violation)
        throw new HoldpointError("invalid", `The input does not fit the agent's schema: ${violation}.`);
      const about = { at: Date.now(), threadId: this.id, priority: "normal" } as const;
      this.records.store([
        startOf({
          type: "thread_started",
          ...about,
          tenant,
          agent,
          input,
          files: this.engine.upload(blobs),
          metadata,
          requester,
        }),
      ]);
    });
  }

  message(input: Json, requester?: string, blobs?: readonly Blob[]): Promise<void> {
    return this.applyAndSettle(() => {
      if (this.records.thread(this.id).state.rollback)
        throw new HoldpointError("conflict", "This thread was cancelled, which undoes its steps.");
      return this.records.apply(this.id, [
        { type: "message_received", at: Date.now(), input, files: this.engine.upload(blobs), requester },
      ]);
    });
  }

  signal(name: string, data: unknown, threadId = this.id): Promise<void> {
    return this.applyAndSettle(async () => {
      const signal = parse(signalBody, JSON.parse(JSON.stringify({ name, data })), "The signal");
      await checkSignal(this.records.thread(threadId).state, name, signal.data ?? null);
      await this.records.apply(threadId, [
        { type: "signal_received", at: Date.now(), name, data: signal.data ?? null },
      ]);
    });
  }

  advance(time: Duration): Promise<void> {
    return this.applyAndSettle(() => this.engine.work(toMs(parse(duration, time, "The time"))));
  }

  apply(event: ThreadEvent): Promise<void> {
    return this.applyAndSettle(() => this.records.apply(this.id, [event]));
  }

  /** Answers a request, by default the oldest pending one. */
  answer(reply: Reply, requestId?: string): Promise<void> {
    return this.applyAndSettle(() => {
      const request = this.pending().find(({ id }) => id === (requestId ?? id));
      if (request) return this.take(request, reply);
      throw new HoldpointError("not_found", `No ${requestId ? "such " : ""}request is pending.`);
    });
  }

  pending(): RequestState[] {
    return [...this.records.requests.values()].filter(({ status }) => status === "pending");
  }

  private applyAndSettle(change: () => Promise<unknown>): Promise<void> {
    const done = this.lastChange.then(change).then(() => this.settle());
    this.lastChange = done.catch(() => {});
    return done;
  }

  /**
   * Requests are answered only when no effect is running, so that a list of replies always meets them in the same
   * order.
   */
  private async settle(): Promise<void> {
    const skipped = new Set<RequestState>();
    for (let replies = 0; replies <= maxReplies; ) {
      await this.engine.work();
      const request = this.pending().find((one) => !skipped.has(one));
      if (!request) return;
      const reply = await this.answers(viewOfRequest(request));
      if (reply !== undefined && (await this.take(request, reply))) replies++;
      else skipped.add(request);
    }
    throw new HoldpointError("invalid", `The thread is still asking after ${maxReplies} answers.`);
  }

  private async take(request: RequestState, reply: Reply): Promise<boolean> {
    const manifest = this.engine.agents.get(request.agent ?? "")?.manifest;
    return this.records.applyToRequest(request.id, await eventFor(request, reply, this.humans, manifest));
  }
}
