import {
  type Effect,
  effectsOf,
  isResult,
  reduce,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";
import { type Host, type LoadedAgent, Runner, type ThreadOutcome } from "@holdpoint/sdk/effects";
import type { Store } from "@holdpoint/store";
import type { Driver } from "../driver.ts";
import type { Shift } from "../shift.ts";
import type { Suspects } from "./suspects.ts";

/** What all of a worker's threads share. */
export interface Services {
  store: Store;
  shift: Shift;
  host: Host;
  suspects: Suspects;
}

const kinds = {
  check_call: "check",
  check_output: "check",
  wake_call: "check",
  abandon_call: "check",
  run_call: "owed",
  decide_step: "plain",
  check_steps: "plain",
  recover_call: "plain",
  store_memories: "plain",
} as const;

/** Runs the effects of one thread, for one activation. */
export class ThreadDriver implements Driver<ThreadState, ThreadEvent, Effect> {
  readonly reduce = reduce;
  readonly effectsOf = effectsOf;
  private readonly services: Services;
  private readonly threadId: string;
  private readonly runner: Runner;
  /** The calls whose results the decider was last shown ahead of their commit. */
  private foreseen: string[] = [];

  constructor(services: Services, agent: LoadedAgent, { id, summarised }: ThreadState, log: ThreadEvent[]) {
    this.services = services;
    this.threadId = id;
    const onLate = (event: ThreadEvent): void => void this.deliverLate([event]);
    this.runner = new Runner({ host: services.host, agent, log, skipped: summarised, onLate });
  }

  kindOf(effect: Effect): "check" | "owed" | "plain" {
    return kinds[effect.type];
  }

  /**
   * The next step need not wait for the commit of results that a crash would only have to fetch again. That commit
   * still leaves at once, and a decider that needs no time, such as a workflow, shares it.
   */
  goesAhead(effect: Effect, { calls, crashes }: ThreadState, unstored: ThreadEvent[]): boolean {
    // After a crash each effect gets a commit of its own, so that the next is held against the right one.
    if (effect.type !== "decide_step" || unstored.length === 0 || crashes > 0) return false;
    const results = unstored.filter(isResult);
    if (results.length < unstored.length || !calls.every(({ repeatable }) => repeatable)) return false;
    this.foreseen = results.map(({ callId }) => callId);
    this.runner.foresee(results);
    return true;
  }

  async run(effect: Effect, state: ThreadState, signal: AbortSignal): Promise<ThreadOutcome> {
    const { suspects, shift } = this.services;
    if (effect.type !== "run_call" && !(await suspects.admit(state)))
      return { waitUntil: Date.now() + shift.leaseMs / 2 };
    return this.runner.run(effect, state, signal);
  }

  onStored(events: ThreadEvent[]): void {
    this.runner.onStored(events);
  }

  voidsWork(event: ThreadEvent): boolean {
    // An earlier attempt's result has got in first, so the decider was shown one that will never be stored.
    return event.type === "thread_cancelled" || (isResult(event) && this.foreseen.includes(event.callId));
  }

  isFact(event: ThreadEvent): boolean {
    return ["call_succeeded", "call_failed", "call_interrupted", "step_interrupted"].includes(event.type);
  }

  async deliverLate(events: ThreadEvent[]): Promise<void> {
    const { store, shift } = this.services;
    for (const event of events) {
      if (!isResult(event)) continue;
      const { threadId } = this;
      shift.logger.warn({ threadId, callId: event.callId }, "A call ended after it had been given up on");
      await shift
        .persist(() => store.threads.signal(threadId, event))
        .catch((error) => shift.report(error, threadId));
    }
  }
}
