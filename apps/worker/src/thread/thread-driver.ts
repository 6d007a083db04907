import {
  type Effect,
  effectsOf,
  isResult,
  reduce,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { type LoadedAgent, Runner, type ThreadOutcome } from "@holdpoint/runtime";
import type { Store } from "@holdpoint/store";
import type { Driver } from "../driver.ts";
import type { Lifecycle } from "../lifecycle.ts";
import type { CrashIsolation } from "./crash-isolation.ts";
import type { RedisHosts } from "./redis-host.ts";
import { type LimitsOf, TenantGate } from "./tenant-gate.ts";

/** What all of a worker's threads share. */
export interface ThreadServices {
  store: Store;
  lifecycle: Lifecycle;
  hosts: RedisHosts;
  limitsOf: LimitsOf | undefined;
  isolation: CrashIsolation;
}

const kinds = {
  check_call: "check",
  check_output: "check",
  wake_call: "check",
  abandon_call: "check",
  run_call: "started",
  decide_step: "plain",
  take_signal: "check",
  offer_places: "plain",
  confirm_place: "plain",
  recover_call: "plain",
  store_memories: "plain",
} as const;

/** Runs the effects of one thread, for one activation. */
export class ThreadDriver implements Driver<ThreadState, ThreadEvent, Effect> {
  readonly reduce = reduce;
  readonly effectsOf = effectsOf;
  private readonly services: ThreadServices;
  private readonly store: Store;
  private readonly gate: TenantGate | undefined;
  private readonly threadId: string;
  private readonly isChild: boolean;
  private readonly runner: Runner;
  /** The calls whose results were last shown to the next step before they were committed. */
  private previewed: string[] = [];
  private isUndoing = false;

  constructor(
    services: ThreadServices,
    agent: LoadedAgent,
    { id, tenant, summarised, parent }: ThreadState,
    log: ThreadEvent[],
  ) {
    this.services = services;
    this.threadId = id;
    this.isChild = parent !== undefined;
    const onLate = (event: ThreadEvent): void => void this.deliverLate([event]);
    const { store, hosts, limitsOf } = services;
    const host = hosts.forTenant(tenant);
    this.store = store.forTenant(tenant);
    this.runner = new Runner({ host, agent, log, skipped: summarised, onLate });
    if (limitsOf && tenant !== undefined)
      this.gate = new TenantGate(() => limitsOf(tenant), this.store, host.limiter, agent);
  }

  kindOf(effect: Effect): "check" | "started" | "plain" {
    // A child's end cannot be stored while its parent is unreadable, and the model's last reply must not be lost with it.
    return effect.type === "check_output" && this.isChild ? "plain" : kinds[effect.type];
  }

  /**
   * The next step need not wait for the commit of results from repeatable calls, since after a crash those calls simply
   * run again. The commit is still sent immediately, and a quick decision, such as a workflow's, shares it.
   */
  startsBeforeCommit(effect: Effect, { calls, crashes }: ThreadState, unstored: ThreadEvent[]): boolean {
    // After a crash each effect gets its own commit, so that another crash is blamed on the right effect.
    if (effect.type !== "decide_step" || unstored.length === 0 || crashes > 0) return false;
    const results = unstored.filter(isResult);
    if (results.length < unstored.length || !calls.every(({ repeatable }) => repeatable)) return false;
    this.previewed = results.map(({ callId }) => callId);
    this.runner.previewResults(results);
    return true;
  }

  async run(effect: Effect, state: ThreadState, signal: AbortSignal): Promise<ThreadOutcome> {
    const waitUntil = effect.type === "run_call" ? undefined : await this.services.isolation.admit(state);
    if (waitUntil !== undefined) return { waitUntil };
    const run = (): Promise<ThreadOutcome> => this.runner.run(effect, state, signal);
    if (effect.type !== "run_call" || !effect.call.undo) return this.gate?.pass(effect, state, run) ?? run();
    this.isUndoing = true;
    return run().finally(() => {
      this.isUndoing = false;
    });
  }

  /** Called once the activation is over. */
  close(): void {
    this.gate?.leave();
  }

  onStored(events: ThreadEvent[]): void {
    this.runner.onStored(events);
  }

  abortsEffects(event: ThreadEvent): boolean {
    // If an earlier attempt's result was stored first, the next step was shown a result that will never be stored.
    if (isResult(event)) return this.previewed.includes(event.callId);
    // A cancel would only have to run an undo step again.
    return event.type === "thread_cancelled" && !this.isUndoing;
  }

  outlivesAbort(event: ThreadEvent): boolean {
    return ["call_succeeded", "call_failed", "call_interrupted", "step_interrupted"].includes(event.type);
  }

  async deliverLate(events: ThreadEvent[]): Promise<void> {
    const { lifecycle } = this.services;
    const { store } = this;
    for (const event of events) {
      if (!isResult(event)) continue;
      const { threadId } = this;
      lifecycle.logger.warn(
        { tenant: store.tenant, threadId, callId: event.callId },
        "A call ended after it had been given up on",
      );
      await lifecycle
        .retryUntilRedisIsBack(() => store.threads.apply(threadId, event))
        .catch((error) => lifecycle.report(error, threadId));
    }
  }
}
