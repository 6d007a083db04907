import type { Budget, Limit, ThreadEvent, ThreadState, Usage } from "@holdpoint/core";
import type { ModelSettings } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { askRuleOrAdmins } from "./audience.ts";
import type { EffectContext } from "./effect-context.ts";
import { requestOpened } from "./outcome.ts";

/** Returns the agent's own budget, or the share that its parent gave it if that is less. */
function budgetOf({ agent, state }: EffectContext): Budget {
  const least = (key: keyof Budget): number | undefined => {
    const limit = Math.min(
      agent.definition.budget?.[key] ?? Infinity,
      state.parent?.budget?.[key] ?? Infinity,
    );
    return limit === Infinity ? undefined : limit;
  };
  return { tokens: least("tokens"), costUsd: least("costUsd") };
}

/** Returns the remaining budget, split evenly among the children of this step. */
export function budgetForChild(ctx: EffectContext): Budget | undefined {
  const { calls, spent }: ThreadState = ctx.state;
  const { tokens, costUsd } = budgetOf(ctx);
  if (tokens === undefined && costUsd === undefined) return undefined;
  const children = calls.filter(({ tool }) => ctx.agent.tools.get(tool)?.kind === "child").length;
  // A share is never zero, because the child could then not take a step even after a person had let it go on.
  return {
    tokens: tokens && Math.max(1, Math.floor((tokens - spent.tokens) / children)),
    costUsd: costUsd && Math.max(1e-6, (costUsd - spent.cost) / children),
  };
}

/** The events that pause a thread and ask whether to go on, if it has reached one of its limits. */
export function checkBudgets(ctx: EffectContext): Promise<ThreadEvent[]> | undefined {
  const { state } = ctx;
  const { definition } = ctx.agent;
  const { steps, tokens, cost, repeats, errors } = state.spent;
  const budget = budgetOf(ctx);
  const maxSteps = definition.maxSteps ?? (definition.kind === "agent" ? 25 : 1_000);
  // Only agents can be stuck. A workflow may repeat a call on purpose, for example to poll.
  const stuck =
    definition.kind === "agent"
      ? { repeats: definition.stuckAfter?.repeats ?? 5, errors: definition.stuckAfter?.errors ?? 8 }
      : {};
  const limits: [Limit, number | undefined, () => string][] = [
    ["steps", maxSteps, () => `It has taken ${Math.floor(steps)} steps, and maxSteps is ${maxSteps}.`],
    ["tokens", budget.tokens, () => `It has used ${tokens} tokens of a budget of ${budget.tokens}.`],
    [
      "cost",
      budget.costUsd,
      () => `It has cost $${cost.toFixed(4)} of a budget of $${budget.costUsd?.toFixed(4)}.`,
    ],
    ["repeats", stuck.repeats, () => `It seems stuck: it made the same call ${repeats} times in a row.`],
    ["errors", stuck.errors, () => `It seems stuck: ${errors} steps in a row gave only errors.`],
  ];
  for (const [limit, allowed, explain] of limits) {
    if (allowed === undefined || state.spent[limit] < allowed) continue;
    const message = explain();
    const question = `${state.agent} has paused. ${message} Approve to let it go on, or reject to cancel it.`;
    return askRuleOrAdmins(ctx.agent.definition, ctx.state, ctx.signal).then((rule) => [
      { type: "limit_reached", at: clock.now(), limit, message },
      requestOpened(state, {}, { kind: "approval", message: question, rule }),
    ]);
  }
  return undefined;
}

export function priced(usage: Usage | undefined, { price }: ModelSettings): Usage | undefined {
  if (!usage || !price) return usage;
  const cached = Math.min(usage.cachedTokens ?? 0, usage.inputTokens);
  const written = Math.min(usage.cacheWriteTokens ?? 0, usage.inputTokens - cached);
  const input =
    (usage.inputTokens - cached - written) * price.input +
    cached * (price.cachedInput ?? price.input) +
    written * (price.cacheWrite ?? 1.25 * price.input);
  return { ...usage, costUsd: (input + usage.outputTokens * price.output) / 1_000_000 };
}
