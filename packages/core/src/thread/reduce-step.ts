import { hasEnded } from "../api/choices.ts";
import { digestOf } from "../digest.ts";
import { sumOfUsage, type Usage } from "../values.ts";
import type { EventOf } from "./events.ts";
import { reduceReplay } from "./reduce-replay.ts";
import { type Call, hasOpenCalls, type ThreadState } from "./state.ts";

type StepEvent = EventOf<
  "step_decided" | "step_failed" | "step_limited" | "step_interrupted" | "history_summarised"
>;

export function reduceStep(state: ThreadState, event: StepEvent): ThreadState {
  if (event.step !== state.steps + 1) return state;
  // Returning a copy gets the event stored, so that readers of a cancelled thread see the unfinished text.
  if (event.type === "step_interrupted") return { ...state };
  if (event.type === "step_decided" && event.replay) {
    const replayed = reduceReplay(state, event);
    return replayed === state ? state : decide(replayed, event);
  }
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

function decide(state: ThreadState, event: EventOf<"step_decided">): ThreadState {
  const asked = event.calls.map(({ tool, args }) => [tool, args]);
  const lastCalls = asked.length > 0 ? digestOf(JSON.stringify(asked)) : undefined;
  const repeated = lastCalls !== undefined && lastCalls === state.lastCalls;
  const { steps, repeats, errors } = state.spent;
  const proposed = event.calls.map(
    ({ id, name, tool, args, undo, again }): Call => ({
      id,
      name,
      tool,
      args,
      undo,
      again,
      phase: "proposed",
      attempts: 0,
      files: state.files?.length,
    }),
  );
  // During a rollback, a late result of an abandoned call may still add an undo step.
  const open = state.calls.filter(({ phase }) => phase !== "abandoned" || state.rollback);
  // In format 1, a workflow's steps had names but no `replay`.
  const isWorkflow = event.replay !== undefined || proposed[0]?.name !== undefined;
  return {
    ...state,
    steps: event.step,
    messagesSeen: event.messagesSeen,
    calls: [...open, ...proposed],
    replay: isWorkflow
      ? { version: state.replay?.version ?? 0, isDue: false, undos: state.replay?.undos }
      : undefined,
    code: event.code === undefined ? state.code : Math.max(event.code, state.code ?? 0),
    contributorsSeen: state.contributors?.length,
    draft: event.calls.length === 0 ? event.text : undefined,
    review: undefined,
    learning: state.learning ?? (event.learns ? { through: 0, lessons: 0 } : undefined),
    next: { failures: 0, model: 0 },
    spent: {
      ...state.spent,
      // Calls that run side by side share one round, so a wide fan-out does not use up `maxSteps`.
      steps: steps + (open.length === 0 ? 1 : proposed.length / (open.length + proposed.length)),
      repeats: repeated ? repeats + 1 : 1,
      errors: event.calls.length === 0 ? 0 : event.messagesSeen > state.messagesSeen ? 1 : errors + 1,
    },
    lastCalls,
    crashes: 0,
  };
}

export function addUsage(state: ThreadState, used: Usage | undefined): ThreadState {
  if (!used) return state;
  const usage = sumOfUsage(state.usage, used);
  const tokens = state.spent.tokens + used.inputTokens + used.outputTokens;
  return { ...state, usage, spent: { ...state.spent, tokens, cost: state.spent.cost + (used.costUsd ?? 0) } };
}
