import { hasEnded } from "../api/choices.ts";
import { digestOf } from "../digest.ts";
import type { Usage } from "../values.ts";
import type { EventOf } from "./events.ts";
import { type Call, hasOpenCalls, isWithdrawable, needsStepCheck, type ThreadState } from "./state.ts";

type StepEvent = EventOf<
  "step_decided" | "step_failed" | "step_limited" | "step_interrupted" | "history_summarised"
>;

export function reduceStep(state: ThreadState, event: StepEvent): ThreadState {
  if (event.step !== state.steps + 1) return state;
  // Returning a copy gets the event stored, so that readers of a cancelled thread see the unfinished text.
  if (event.type === "step_interrupted") return { ...state };
  if (hasEnded(state.phase) || hasOpenCalls(state)) return state;

  switch (event.type) {
    case "step_decided":
      return decide(addUsage(state, event.usage), event);
    case "step_failed": {
      const { failures, model } = state.next;
      const next = event.fallBack ? { failures: 0, model: model + 1 } : { failures: failures + 1, model };
      const overflowed = (event.error.code === "overflow" && !event.fallBack) || state.next.overflowed;
      return {
        ...addUsage(state, event.usage),
        next: { ...next, retryAt: event.retryAt, overflowed },
        crashes: 0,
      };
    }
    case "history_summarised":
      if (event.through <= (state.summarised ?? 0)) return state;
      return {
        ...addUsage(state, event.usage),
        summarised: event.through,
        next: { ...state.next, overflowed: undefined },
      };
    case "step_limited":
      return state.next.limited ? state : { ...state, next: { ...state.next, limited: true } };
  }
}

export function reduceStepsChecked(state: ThreadState, event: EventOf<"steps_checked">): ThreadState {
  const withdrawn = state.calls.filter((call) => isWithdrawable(call) && event.withdrawn.includes(call.id));
  const isLate = event.step !== state.steps || withdrawn.length < event.withdrawn.length;
  if (isLate || !needsStepCheck(state) || event.messagesSeen < state.messages) return state;
  return {
    ...state,
    stepsChecked: event.messagesSeen,
    calls: state.calls.filter((call) => !withdrawn.includes(call)),
  };
}

function decide(state: ThreadState, event: EventOf<"step_decided">): ThreadState {
  const asked = event.calls.map(({ tool, args }) => [tool, args]);
  const lastCalls = asked.length > 0 ? digestOf(JSON.stringify(asked)) : undefined;
  const repeated = lastCalls !== undefined && lastCalls === state.lastCalls;
  const { steps, repeats, errors } = state.spent;
  return {
    ...state,
    steps: event.step,
    messagesSeen: event.messagesSeen,
    calls: event.calls.map(
      ({ id, name, tool, args }): Call => ({ id, name, tool, args, phase: "proposed", attempts: 0 }),
    ),
    contributorsSeen: state.contributors?.length,
    stepsChecked: undefined,
    draft: event.calls.length === 0 ? event.text : undefined,
    review: undefined,
    learning: state.learning ?? (event.learns ? { through: 0, lessons: 0 } : undefined),
    next: { failures: 0, model: 0 },
    spent: {
      ...state.spent,
      steps: steps + 1,
      repeats: repeated ? repeats + 1 : 1,
      errors: event.calls.length === 0 ? 0 : event.messagesSeen > state.messagesSeen ? 1 : errors + 1,
    },
    lastCalls,
    crashes: 0,
  };
}

export function addUsage(state: ThreadState, used: Usage | undefined): ThreadState {
  if (!used) return state;
  const usage = { ...state.usage };
  for (const key of ["inputTokens", "outputTokens", "cachedTokens", "reasoningTokens", "costUsd"] as const) {
    if (used[key]) usage[key] = (usage[key] ?? 0) + used[key];
  }
  const tokens = state.spent.tokens + used.inputTokens + used.outputTokens;
  return { ...state, usage, spent: { ...state.spent, tokens, cost: state.spent.cost + (used.costUsd ?? 0) } };
}
