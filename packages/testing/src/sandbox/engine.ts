import { setImmediate as nextTick, setTimeout as sleep } from "node:timers/promises";
import { type Effect, effectsOf, type FileRef, type ThreadEvent, type ThreadState } from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import { type Host, type LoadedAgent, loadAgents, newFileRef, Runner, wakeCall } from "@holdpoint/runtime";
import type { Config } from "@holdpoint/sdk";
import { InMemoryRecords } from "./records.ts";
import { Timers } from "./timers.ts";

export interface EngineOptions {
  config: Config;
  memory: MemoryStore;
  /** Whether to wait out backoffs in real time, which a real model needs. Sleeps are always skipped. */
  backsOff?: boolean;
  /** Aborts all effects that are in flight. */
  signal?: AbortSignal;
}

/** Does a worker's job for one family of threads: the same reducers and effects, with no lease and no queue. */
export class Engine {
  readonly records = new InMemoryRecords((state, events) => this.onStored(state, events));
  readonly agents: Map<string, LoadedAgent>;
  private readonly host: Host;
  private readonly backsOff: boolean;
  private readonly signal: AbortSignal;
  private readonly runners = new Map<string, Runner>();
  private readonly files = new Map<string, Blob>();
  private readonly timers = new Timers();
  private readonly inFlight = new Set<string>();
  /** Functions that store the outcomes of finished effects. One loop runs them, so that changes never overlap. */
  private readonly finished: (() => Promise<void>)[] = [];
  private wake: () => void = () => {};

  constructor({ config, memory, backsOff = false, signal = new AbortController().signal }: EngineOptions) {
    this.backsOff = backsOff;
    this.signal = signal;
    this.host = {
      limiter: { take: async () => ({ release: () => {} }) },
      coolDowns: { endOf: () => 0, begin: () => {} },
      publish: () => {},
      humans: async (tenant) => (config.humans ?? []).filter((human) => human.tenant === tenant),
      events: async (id) => [...this.records.thread(id).log],
      files: {
        read: async ({ id }) => new Uint8Array(await (this.files.get(id) ?? new Blob([])).arrayBuffer()),
        save: async (_threadId, { id }, bytes) => void this.files.set(id, bytes),
      },
      memory: () => memory,
    };
    this.agents = new Map(loadAgents(config, this.host).map((agent) => [agent.definition.name, agent]));
  }

  /** Stands in for uploading the files of a task or a message. */
  upload(given: readonly Blob[] = []): FileRef[] | undefined {
    const files = given.map((blob) => {
      const file = newFileRef(blob);
      this.files.set(file.id, blob);
      return file;
    });
    return files.length > 0 ? files : undefined;
  }

  /** Runs until every thread has ended or needs the test to act. Before that, `passingMs` go by. */
  async work(passingMs = 0): Promise<void> {
    const untilMs = this.timers.after(passingMs);
    for (;;) {
      // Waiting a tick lets timers fire, such as a test's timeout, even if a scripted model never stops.
      await nextTick();
      this.signal.throwIfAborted();
      for (const store of this.finished.splice(0)) await store();
      for (const [id, runner] of this.runners) {
        const { state } = this.records.thread(id);
        // A timer that has run out in real time holds up its workflow, so it ends as it would on a worker.
        for (const effect of effectsOf(state))
          if (effect.type !== "wake_call" || effect.call.overdue) this.start(runner, effect, state);
      }
      if (this.finished.length > 0) continue;
      if (this.inFlight.size === 0) {
        const timer = this.timers.next(
          [...this.records.threads.values()].map(({ state }) => state),
          untilMs,
        );
        if (!timer) return;
        await this.records.apply(timer.state.id, wakeCall(timer.call).events ?? []);
        continue;
      }
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  private start(runner: Runner, effect: Effect, state: ThreadState): void {
    const id = `${state.id} ${effect.id}`;
    if (this.inFlight.has(id)) return;
    this.inFlight.add(id);
    const enqueue = (store: () => Promise<void>): void => {
      this.finished.push(() => store().finally(() => this.inFlight.delete(id)));
      this.wake();
    };
    this.run(runner, effect, state).then(
      (events) => enqueue(() => this.records.apply(state.id, events)),
      (error: unknown) => enqueue(() => Promise.reject(error)),
    );
  }

  private async run(runner: Runner, effect: Effect, state: ThreadState): Promise<ThreadEvent[]> {
    // Each effect gets its own signal, because Node warns of a leak when many calls listen to the same one.
    const signal = AbortSignal.any([this.signal]);
    let dueAt = effect.type === "wake_call" ? 0 : (effect.notBefore ?? 0);
    let { updatedAt } = state;
    for (;;) {
      const waitMs = Math.max(0, dueAt - Date.now());
      // An effect measures how long it has been retrying from `updatedAt`, so skipped time is subtracted from that.
      if (!this.backsOff) updatedAt -= waitMs;
      else if (waitMs > 0) await sleep(waitMs, undefined, { signal });
      const { events = [], waitUntil } = await runner.run(effect, { ...state, updatedAt }, signal);
      if (waitUntil === undefined || events.length > 0) return events;
      dueAt = waitUntil;
    }
  }

  private onStored({ id, agent: name }: ThreadState, events: readonly ThreadEvent[]): void {
    const runner = this.runners.get(id);
    const agent = this.agents.get(name);
    if (!agent) throw new Error(`A thread was started for "${name}", which is not loaded.`);
    const onLate = (event: ThreadEvent): void => {
      this.finished.push(() => this.records.apply(id, [event]));
      this.wake();
    };
    if (runner) runner.onStored(events);
    else this.runners.set(id, new Runner({ host: this.host, agent, log: events, onLate }));
  }
}
