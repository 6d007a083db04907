import { explain, isWithdrawable, type Json, limits, messageOf, textOf } from "@holdpoint/core";
import type { Workflow } from "@holdpoint/sdk";
import { askRuleOf } from "../audience.ts";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { type ThreadOutcome, threadFailed } from "../outcome.ts";
import { contextOf } from "../thread-context.ts";
import { toWholeJson } from "../to-json.ts";
import { Pass } from "./pass.ts";

/** Decides a workflow's next step: the calls that its code has reached, or else its output. */
export async function runWorkflow(
  ctx: EffectContext,
  workflow: Workflow,
  step: number,
): Promise<ThreadOutcome> {
  const beganAt = Date.now();
  const run = await runPass(ctx, workflow);
  if ("events" in run) return run;
  const at = Date.now();
  // The code asks for any further calls again once these have finished.
  const calls = run.pass.calls.slice(0, limits.callsPerStep);
  const text = calls.length > 0 ? "" : JSON.stringify(run.output);
  const messagesSeen = ctx.state.messages;
  return {
    events: [
      {
        type: "step_decided",
        at,
        step,
        model: "workflow",
        messagesSeen,
        text,
        calls,
        durationMs: at - beganAt,
      },
    ],
  };
}

/** Withdraws the steps that have not started, if the code no longer asks for them or has changed them. */
export async function checkSteps(ctx: EffectContext): Promise<ThreadOutcome> {
  const { state, agent } = ctx;
  const run = agent.definition.kind === "workflow" ? await runPass(ctx, agent.definition) : undefined;
  if (run && "events" in run) return run;
  const withdrawn = state.calls
    .filter((call) => isWithdrawable(call) && !run?.pass.unchanged.has(call.id))
    .map(({ id }) => id);
  return {
    events: [
      { type: "steps_checked", at: Date.now(), step: state.steps, messagesSeen: state.messages, withdrawn },
    ],
  };
}

/** Runs the code from the top, until it returns or can get no further. If it goes wrong, the thread fails. */
async function runPass(
  ctx: EffectContext,
  workflow: Workflow,
): Promise<{ pass: Pass; output: Json } | Required<Pick<ThreadOutcome, "events">>> {
  const [first = null, ...messages] = structuredClone(ctx.transcript.inputs);
  const pass = new Pass(ctx);
  try {
    const returned = await withShortDeadline(ctx.signal, async () => {
      const parsed = await workflow.input?.safeParseAsync(first);
      if (parsed?.error) throw new Error(`The input does not fit: ${explain(parsed.error)}.`);
      // If the workflow's `ask` rule throws, that fails only a step which relies on the rule.
      const askRule = await askRuleOf(workflow, ctx.state).catch(
        (error: unknown) => new Error(messageOf(error)),
      );
      const context = { ...contextOf(ctx.state), messages };
      const input = parsed ? parsed.data : textOf(first);
      return Promise.race([workflow.run(input, pass.stepsWith(askRule), context), pass.blocked]);
    });
    if (pass.usageError) throw pass.usageError;
    return { pass, output: outputOf(returned) };
  } catch (error) {
    const { usageError } = pass;
    const where =
      !usageError && error instanceof Error && "step" in error ? `The step "${error.step}" failed. ` : "";
    return {
      events: [threadFailed(usageError?.code ?? "workflow_error", where + messageOf(usageError ?? error))],
    };
  }
}

function outputOf(returned: unknown): Json {
  try {
    return toWholeJson(returned, limits.bodyBytes);
  } catch (error) {
    throw new Error(`The workflow's output cannot be stored whole: ${messageOf(error)}. Return less.`);
  }
}
