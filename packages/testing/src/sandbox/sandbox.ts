import {
  explain,
  HoldpointError,
  type Human,
  type Json,
  type RequestState,
  startOf,
  type Task,
  type ThreadEvent,
  task,
  viewOfRequest,
} from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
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

/** A function that says "go on" to every pause would otherwise never end. */
const mostReplies = 500;

/** One thread and its children, in this process. Each method returns once there is nothing left but to wait. */
export class Sandbox {
  readonly id = `thr_${randomId()}`;
  readonly records: InMemoryRecords;
  private readonly agent: Runnable;
  private readonly engine: Engine;
  private readonly humans: readonly Human[];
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

  start(given: { input: unknown } & Pick<Task, "metadata" | "requester">): Promise<void> {
    return this.after(async () => {
      // Through JSON, as it would come over HTTP.
      const parsed = task.safeParse(JSON.parse(JSON.stringify({ ...given, agent: this.agent.name })));
      if (!parsed.success) throw new HoldpointError("invalid", `${explain(parsed.error)}.`);
      const { agent, input, metadata = {}, requester } = parsed.data;
      // By the JSON Schema, as the server checks it.
      const schema = this.engine.agents.get(agent)?.manifest.input;
      const violation = schema && (await schemaViolation(schema, input));
      if (violation)
        throw new HoldpointError("invalid", `The input does not fit the agent's schema: ${violation}.`);
      const about = { at: Date.now(), threadId: this.id, priority: "normal" } as const;
      this.records.store([startOf({ type: "thread_started", ...about, agent, input, metadata, requester })]);
    });
  }

  message(input: Json, requester?: string): Promise<void> {
    return this.apply({ type: "message_received", at: Date.now(), input, requester });
  }

  apply(event: ThreadEvent): Promise<void> {
    return this.after(() => this.records.apply(this.id, [event]));
  }

  /** By default to the oldest pending request. */
  answer(reply: Reply, requestId?: string): Promise<void> {
    return this.after(() => {
      const request = this.pending().find(({ id }) => id === (requestId ?? id));
      if (request) return this.take(request, reply);
      throw new HoldpointError("not_found", `No ${requestId ? "such " : ""}request is pending.`);
    });
  }

  pending(): RequestState[] {
    return [...this.records.requests.values()].filter(({ status }) => status === "pending");
  }

  private after(change: () => Promise<unknown>): Promise<void> {
    const done = this.lastChange.then(change).then(() => this.settle());
    this.lastChange = done.catch(() => {});
    return done;
  }

  /** People are asked only when all else is still, so that a list of replies always meets the same requests. */
  private async settle(): Promise<void> {
    const passedOver = new Set<RequestState>();
    for (let replies = 0; replies <= mostReplies; ) {
      await this.engine.work();
      const request = this.pending().find((one) => !passedOver.has(one));
      if (!request) return;
      const reply = await this.answers(viewOfRequest(request));
      if (reply !== undefined && (await this.take(request, reply))) replies++;
      else passedOver.add(request);
    }
    throw new HoldpointError("invalid", `The thread is still asking after ${mostReplies} answers.`);
  }

  private async take(request: RequestState, reply: Reply): Promise<boolean> {
    const manifest = this.engine.agents.get(request.agent ?? "")?.manifest;
    return this.records.applyToRequest(request.id, await eventFor(request, reply, this.humans, manifest));
  }
}
