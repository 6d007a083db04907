import {
  type Effect,
  type ResultEvent,
  type ThreadEvent,
  type ThreadState,
  Transcript,
} from "@holdpoint/core";
import { checkOutput } from "./agent/check-output.ts";
import { decideStep } from "./agent/decide-step.ts";
import { checkBudgets } from "./budgets.ts";
import { checkCall } from "./call/check-call.ts";
import { recoverCall, runCall } from "./call/run-call.ts";
import type { EffectContext } from "./effect-context.ts";
import type { Host } from "./host.ts";
import type { LoadedAgent } from "./load-agents.ts";
import { memoriesStored } from "./memory/agent-memory.ts";
import type { ThreadOutcome } from "./outcome.ts";
import { checkSteps, runWorkflow } from "./workflow/run-workflow.ts";

export interface RunnerOptions {
  host: Host;
  agent: LoadedAgent;
  /** The thread's events, beginning after those that its last summary replaces. */
  log: readonly ThreadEvent[];
  skipped?: number;
  /** Receives the result of a call that returned after its timeout or an abort. */
  onLate(event: ThreadEvent): void;
}

/** Runs the effects of one thread, and yields their outcomes as events. It stores nothing itself. */
export class Runner {
  private readonly host: Host;
  private readonly agent: LoadedAgent;
  private readonly onLate: RunnerOptions["onLate"];
  private readonly transcript: Transcript;
  /** The calls whose start this runner has seen stored, and that it has not run yet. It may run no other call. */
  private readonly startedHere = new Set<string>();
  /** The latest step's text. It is kept outside the transcript, since calls are checked before their step is stored. */
  private stepText: string;

  constructor({ host, agent, log, skipped, onLate }: RunnerOptions) {
    this.host = host;
    this.agent = agent;
    this.onLate = onLate;
    this.transcript = new Transcript(log, skipped);
    this.stepText = this.transcript.lastSent.text;
  }

  async run(effect: Effect, state: ThreadState, signal: AbortSignal): Promise<ThreadOutcome> {
    const { host, agent, transcript, stepText } = this;
    const ctx: EffectContext = { host, agent, transcript, stepText, state, signal };
    const at = Date.now();

    switch (effect.type) {
      case "decide_step":
        return this.decide(ctx, effect.step);
      case "check_output":
        return checkOutput(ctx, effect.text);
      case "check_steps":
        return checkSteps(ctx);
      case "check_call":
        return checkCall(ctx, effect.call);
      case "run_call": {
        const { id: callId, attempts: attempt } = effect.call;
        if (this.startedHere.delete(callId)) return runCall(ctx, effect.call, this.onLate);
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
        return recoverCall(ctx, effect.call);
      case "abandon_call":
        return { events: [{ type: "call_abandoned", at, callId: effect.call.id, outcome: "unknown" }] };
      case "store_memories": {
        const log = await host.events(state.id);
        // A deploy may have removed the agent's memory in the meantime.
        return agent.memory?.learn(state, log, signal) ?? { events: [memoriesStored(state, log)] };
      }
    }
  }

  /** Lets the next step be decided on results that are about to be stored. */
  previewResults(results: readonly ResultEvent[]): void {
    for (const result of results) this.transcript.showResult(result);
  }

  /** Must be called with each event once it is stored, whoever wrote it. */
  onStored(events: readonly ThreadEvent[]): void {
    for (const event of events) {
      this.transcript.add(event);
      // Only an owner starts calls, so a start that is stored now is this runner's.
      if (event.type === "call_started") this.startedHere.add(event.callId);
    }
  }

  private async decide(ctx: EffectContext, step: number): Promise<ThreadOutcome> {
    const { definition } = this.agent;
    const overBudget = checkBudgets(ctx);
    if (overBudget) return { events: await overBudget };
    const outcome = await (definition.kind === "agent"
      ? decideStep(ctx, definition, step)
      : runWorkflow(ctx, definition, step));
    this.stepText = outcome.events?.find((event) => event.type === "step_decided")?.text ?? "";
    return outcome;
  }
}
