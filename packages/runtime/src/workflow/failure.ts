import { messageOf, type StepRecord, type ThreadEvent } from "@holdpoint/core";
import type { EffectContext } from "../effect-context.ts";
import { threadFailed } from "../outcome.ts";
import { fieldOf } from "../thrown.ts";
import type { Pass } from "./pass.ts";

/** The events for code that has thrown. They say which steps a resume takes again. */
export function failureOf(ctx: EffectContext, pass: Pass, error: unknown): ThreadEvent[] {
  const name = fieldOf(error, "step");
  const where = typeof name === "string" ? `The step "${name}" failed. ` : "";
  const retry = stepsToRetry(ctx, pass, error).map(({ callId }) => callId);
  const failed = threadFailed("workflow_error", where + messageOf(error), error);
  if (retry.length === 0) return [failed];
  // The resume that led to this pass could not know which steps to take again, so it is applied once more.
  const resumed = ctx.history.isResumedBlindly ? [{ type: "thread_resumed", at: failed.at } as const] : [];
  return [{ ...failed, retry }, ...resumed];
}

function stepsToRetry(
  ctx: EffectContext,
  { asked, delivered, askedBefore }: Pass,
  error: unknown,
): StepRecord[] {
  // Code that wraps a step's error, or throws one of its own, has still been stopped by the last result that it got.
  const name = fieldOf(error, "step") ?? fieldOf(fieldOf(error, "cause"), "step") ?? delivered.at(-1)?.name;
  const position = delivered.findIndex((step) => step.name === name);
  const culprit = delivered[position];
  if (!culprit || !mayRetry(ctx, culprit)) return [];

  // If the code has acted on the failure, for example by rolling back, it must not go on as if the step had worked.
  const steps = [...asked.byName.values()];
  const reactions = steps.slice(askedBefore[position]).filter(({ isLogged }) => isLogged);
  if (reactions.some(({ request, record }) => !request.isHarmless && record?.started)) return [];
  // The same outage has often failed other steps beside it, which the code never got to see.
  const others = steps.flatMap(({ record }) =>
    record?.status === "ended" && !delivered.includes(record) && mayRetry(ctx, record) ? record : [],
  );
  const answered = reactions.flatMap(({ record }) => (record?.status === "ended" ? record : []));
  return [culprit, ...others, ...answered];
}

/** Only a step that is known not to have taken effect, and that no person has refused. */
function mayRetry({ state }: EffectContext, { result, started, threadId }: StepRecord): boolean {
  if (!started) return result?.kind === "denied" || result?.kind === "expired";
  // A fork must not run a call under the idempotency key of its original's.
  return result?.kind === "failed" && threadId === state.id;
}
