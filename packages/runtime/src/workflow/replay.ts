import { inboxLength, isApproved, isCancelled, type Json, messageOf, type StepRecord } from "@holdpoint/core";
import type { Workflow } from "@holdpoint/sdk";
import { askRuleOf } from "../audience.ts";
import type { EffectContext } from "../effect-context.ts";
import { contextOf } from "../thread-context.ts";
import { inputFor } from "./input.ts";
import { Pass } from "./pass.ts";

export interface Replay {
  pass: Pass;
  /** The parsed input, if this is the pass that has to record it. */
  input?: Json;
  /** The steps that the code no longer gets to, because of a message. */
  dropped: StepRecord[];
}

/**
 * Runs a workflow's code on its history. The code sees a message from the point at which it arrived. Code that only
 * reads its messages at the top would then never see it, so the pass is also tried with every message there from the
 * start. That second pass counts instead in the cases that `prefersTrial` lists.
 */
export async function replayWorkflow(ctx: EffectContext, workflow: Workflow): Promise<Replay> {
  const { state, history } = ctx;
  // If the workflow's `ask` rule throws, that fails only a step which relies on the rule.
  const askRule = await askRuleOf(workflow, state).catch((error: unknown) => new Error(messageOf(error)));
  const runWith = async (messagesFromStart: number): Promise<Omit<Replay, "dropped">> => {
    const { value, toStore } = await inputFor(ctx, workflow);
    const pass = new Pass(ctx, messagesFromStart);
    await pass.run(askRule, (steps, messages) =>
      workflow.run(value, steps, { ...contextOf(state), messages, files: structuredClone(history.files) }),
    );
    return { pass, input: toStore };
  };

  const count = history.messages.length;
  const inOrder = await runWith(state.steps === 0 ? count : history.messagesFromStart);
  const mayDiffer = inboxLength(state) > 0 || inOrder.pass.ending !== undefined;
  if (inOrder.pass.messagesFromStart === count || !mayDiffer || isCancelled(state))
    return { ...inOrder, dropped: [] };
  const trial = await runWith(count);
  const before = new Set(unsettledBy(inOrder.pass));
  const changed = unsettledBy(trial.pass).filter((step) => !before.has(step));
  if (!prefersTrial(ctx, inOrder.pass, trial.pass, changed)) return { ...inOrder, dropped: [] };
  // Behind a step that both passes ask again, it cannot be told what the message has changed. Refusals, and steps that
  // other code took, still count, since this code may simply not know them.
  const { asked } = trial.pass;
  const isDropped = (step: StepRecord): boolean =>
    changed.includes(step) ||
    (asked.hasAskedAgain && step.code === ctx.agent.deployed.since && !step.lacksConsent);
  return { ...trial, dropped: asked.unasked().filter(isDropped) };
}

function prefersTrial(
  { state, history }: EffectContext,
  inOrder: Pass,
  trial: Pass,
  changed: StepRecord[],
): boolean {
  const isNew = inboxLength(state) > 0;
  const mayStillChange = (step: StepRecord): boolean =>
    step.status === "open" ? !step.started : isApproved(step) && !step.isActedOn;
  // The message changes the text of a sign-off that nothing has acted on. Its approval must not cover the new text.
  const isReworded = (step: StepRecord): boolean =>
    step.tool === "step.approve" && trial.asked.byName.has(step.name);
  if (isNew && changed.some((step) => isReworded(step) && mayStillChange(step))) return true;

  // Otherwise the trial must agree with everything that has happened.
  if (trial.asked.error || !changed.every(mayStillChange)) return false;
  // It changes a step that has not started, or the message continues a thread that had ended.
  if (changed.length > 0) return isNew;
  if (history.isStarting) return true;
  // The code would end without having seen the message, and has more to do if it does see it.
  const isNewStep = ({ name, isLogged }: { name: string; isLogged: boolean }): boolean =>
    !isLogged && !inOrder.asked.byName.has(name);
  return inOrder.ending !== undefined && [...trial.asked.byName.values()].some(isNewStep);
}

/** The steps in the log that a pass has asked for in other words, or not at all. */
function unsettledBy({ asked }: Pass): StepRecord[] {
  const changed = [...asked.byName.values()].flatMap(({ record, isLogged }) =>
    record && !isLogged ? record : [],
  );
  return [...changed, ...asked.unasked()];
}
