import {
  type Effect,
  hasOpenCalls,
  isCancelled,
  type ResultEvent,
  type ThreadEvent,
  type ThreadState,
  Transcript,
  WorkflowHistory,
} from "@holdpoint/core";
import { clock } from "@holdpoint/store/without-redis";
import { checkOutput } from "./agent/check-output.ts";
import { decideStep } from "./agent/decide-step.ts";
import { checkBudgets } from "./budgets.ts";
import { checkCall } from "./call/check-call.ts";
import { recoverCall, runCall } from "./call/run-call.ts";
import { takeSignal, wakeCall } from "./call/waits.ts";
import { codeToStore, isOlderThanThread, stallReason, toolsUsed, unknownTool } from "./code-age.ts";
import { confirmPlace, joinLine, offerPlaces } from "./concurrency.ts";
import type { EffectContext } from "./effect-context.ts";
import type { Host } from "./host.ts";
import type { LoadedAgent } from "./load-agents.ts";
import { memoriesStored } from "./memory/agent-memory.ts";
import type { ThreadOutcome } from "./outcome.ts";
import { runWorkflow } from "./workflow/run-workflow.ts";

/** The effects that take a thread further, and so need code that knows it, and a place if concurrency is limited. */
const needsTheCode = new Set<Effect["type"]>([
  "decide_step",
  "check_call",
  "recover_call",
  "take_signal",
  "check_output",
]);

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
  private readonly history = new WorkflowHistory();
  private toolsUsed: Map<string, boolean> | undefined;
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
    for (const event of log) this.history.add(event);
  }

  async run(effect: Effect, state: ThreadState, signal: AbortSignal): Promise<ThreadOutcome> {
    const { host, agent } = this;
    const ctx = this.contextFor(state, signal);
    const at = clock.now();
    if (state.phase === "active" && needsTheCode.has(effect.type)) {
      const reason = isOlderThanThread(agent, state) ? await this.checkTools(ctx) : undefined;
      if (reason) return { events: [{ type: "thread_stalled", at, reason }] };
      if (agent.definition.concurrency && !state.place && host.lines) return joinLine(ctx, host.lines);
    }

    switch (effect.type) {
      case "decide_step":
        return this.decide(ctx, effect.step);
      case "check_output":
        return checkOutput(ctx, effect.text);
      case "offer_places":
        return offerPlaces(ctx, host.lines);
      case "confirm_place":
        return confirmPlace(ctx, host.lines);
      case "check_call":
        return checkCall(ctx, effect.call);
      case "run_call": {
        const { id: callId, attempts: attempt } = effect.call;
        if (this.startedHere.delete(callId)) return runCall(ctx, effect.call, this.onLate);
        return { events: [{ type: "call_interrupted", at, callId, attempt, reason: "worker_lost" }] };
      }
      case "wake_call":
        return wakeCall(effect.call);
      case "take_signal":
        return takeSignal(ctx, effect.call);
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
    this.history.preview(results);
  }

  /** Must be called with each event once it is stored, whoever wrote it. */
  onStored(events: readonly ThreadEvent[]): void {
    for (const event of events) {
      this.transcript.add(event);
      this.history.add(event);
      if (event.type === "request_settled") this.toolsUsed = undefined;
      // Only an owner starts calls, so a start that is stored now is this runner's.
      if (event.type === "call_started") this.startedHere.add(event.callId);
    }
  }

  /**
   * What this code would do with a thread that has stopped or is waiting, as events that are not meant to be stored. It
   * runs a workflow's code, and no tool or model.
   */
  async forecast(state: ThreadState, signal: AbortSignal): Promise<ThreadEvent[]> {
    const { definition } = this.agent;
    const ctx = this.contextFor(state, signal);
    const reason = isOlderThanThread(this.agent, state) ? await this.checkTools(ctx) : undefined;
    if (reason) return [{ type: "thread_stalled", at: clock.now(), reason }];
    if (definition.kind === "agent") return [];
    return (await runWorkflow(ctx, definition)).events ?? [];
  }

  private contextFor(state: ThreadState, signal: AbortSignal): EffectContext {
    const { host, agent, transcript, history, stepText } = this;
    return { host, agent, transcript, history, stepText, state, signal };
  }

  /** Returns why the thread must stall, if this code is older and does not know its tools. */
  private async checkTools(ctx: EffectContext): Promise<string | undefined> {
    // The whole log is read, since a summary does not say which tools were used.
    this.toolsUsed ??= toolsUsed(await this.host.events(ctx.state.id));
    const why = await unknownTool(ctx, this.toolsUsed);
    return why && stallReason(why);
  }

  private async decide(ctx: EffectContext, step: number): Promise<ThreadOutcome> {
    const { agent, state } = ctx;
    const { definition } = agent;
    // An agent that has taken over a workflow's name has nothing to say about that workflow's open steps.
    if (definition.kind === "agent" && state.replay?.isDue && (hasOpenCalls(state) || isCancelled(state)))
      return {
        events: [
          {
            type: "steps_checked",
            at: clock.now(),
            messagesSeen: state.messages,
            replay: { version: state.replay.version },
          },
        ],
      };
    const overBudget = isCancelled(state) ? undefined : checkBudgets(ctx);
    if (overBudget) return { events: await overBudget };
    const outcome = await (definition.kind === "agent"
      ? decideStep(ctx, definition, step)
      : runWorkflow(ctx, definition));
    const decided = outcome.events?.find((event) => event.type === "step_decided");
    if (decided) decided.code = codeToStore(agent, state);
    this.stepText = decided?.text ?? "";
    return outcome;
  }
}
