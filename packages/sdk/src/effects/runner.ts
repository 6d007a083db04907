import {
  type Effect,
  type ResultEvent,
  type ThreadEvent,
  type ThreadState,
  Transcript,
} from "@holdpoint/core";
import { learnt } from "./agent-memory.ts";
import { checkBudgets } from "./budgets.ts";
import { checkCall } from "./check-call.ts";
import { checkOutput } from "./check-output.ts";
import { decideStep } from "./decide-step.ts";
import type { LoadedAgent } from "./loaded-agent.ts";
import { recoverCall, runCall } from "./run-call.ts";
import { checkSteps, runWorkflow } from "./run-workflow.ts";
import type { Host, Scope, ThreadOutcome } from "./scope.ts";

export interface RunnerOptions {
  host: Host;
  agent: LoadedAgent;
  /** The thread's events, from where its last summary leaves off. */
  log: readonly ThreadEvent[];
  skipped?: number;
  /** Takes the result of a call that had been given up on. */
  onLate(event: ThreadEvent): void;
}

/** Runs the effects of one thread, and yields their outcomes as events. It stores nothing itself. */
export class Runner {
  private readonly host: Host;
  private readonly agent: LoadedAgent;
  private readonly onLate: RunnerOptions["onLate"];
  private readonly transcript: Transcript;
  /** Calls whose start has been stored during this runner's time and that it has not run. No other may be run. */
  private readonly cleared = new Set<string>();
  /** Kept apart from the transcript, since a step's calls are checked before the step is stored. */
  private said: string;

  constructor({ host, agent, log, skipped, onLate }: RunnerOptions) {
    this.host = host;
    this.agent = agent;
    this.onLate = onLate;
    this.transcript = new Transcript(log, skipped);
    this.said = this.transcript.lastSent.text;
  }

  async run(effect: Effect, state: ThreadState, signal: AbortSignal): Promise<ThreadOutcome> {
    const { host, agent, transcript, said } = this;
    const scope: Scope = { host, agent, transcript, said, state, signal };
    const at = Date.now();

    switch (effect.type) {
      case "decide_step":
        return this.decide(scope, effect.step);
      case "check_output":
        return checkOutput(scope, effect.text);
      case "check_steps":
        return checkSteps(scope);
      case "check_call":
        return checkCall(scope, effect.call);
      case "run_call": {
        const { id: callId, attempts: attempt } = effect.call;
        if (this.cleared.delete(callId)) return runCall(scope, effect.call, this.onLate);
        return { events: [{ type: "call_interrupted", at, callId, attempt, reason: "worker_lost" }] };
      }
      case "wake_call":
        return {
          events: [
            {
              type: "call_succeeded",
              at,
              callId: effect.call.id,
              attempt: 1,
              result: "The time has passed.",
            },
          ],
        };
      case "recover_call":
        return recoverCall(scope, effect.call);
      case "abandon_call":
        return { events: [{ type: "call_abandoned", at, callId: effect.call.id, outcome: "unknown" }] };
      case "store_memories":
        // An agent may have lost its memory in a deploy since.
        return agent.memory?.learn(scope) ?? { events: [learnt(scope, await host.events(state.id))] };
    }
  }

  /** Lets the next step be decided on results that are about to be stored. */
  foresee(results: readonly ResultEvent[]): void {
    for (const result of results) this.transcript.showResult(result);
  }

  /** To be told of each event once it is stored, whoever wrote it. */
  onStored(events: readonly ThreadEvent[]): void {
    for (const event of events) {
      this.transcript.add(event);
      // Only an owner starts calls, so a start that is stored now is this runner's.
      if (event.type === "call_started") this.cleared.add(event.callId);
    }
  }

  private async decide(scope: Scope, step: number): Promise<ThreadOutcome> {
    const { definition } = this.agent;
    const overBudget = checkBudgets(scope);
    if (overBudget) return { events: await overBudget };
    const outcome = await (definition.kind === "agent"
      ? decideStep(scope, definition, step)
      : runWorkflow(scope, definition, step));
    this.said = outcome.events?.find((event) => event.type === "step_decided")?.text ?? "";
    return outcome;
  }
}
