import { type AskRule, audience, explain, type Rule, ruleOf, type ThreadState } from "@holdpoint/core";
import type { Names, Runnable, ThreadContext } from "@holdpoint/sdk";
import { withShortDeadline } from "./deadline.ts";
import { contextOf } from "./thread-context.ts";

type From<Subject> = readonly string[] | ((subject: Subject, context: ThreadContext) => Names);

/** Resolves a rule's `from` to a list. Throws if a `from` function returns nobody, which must never mean "anybody". */
export async function withAudience<Given extends { from?: From<Subject> }, Subject>(
  rule: Given | undefined,
  subject: Subject,
  context: ThreadContext,
): Promise<Partial<Omit<Given, "from">> & Pick<AskRule, "from">> {
  const from = rule?.from;
  if (typeof from !== "function") return { ...(rule as Given), from };
  const given: unknown = await from(subject, context);
  const { data, error } = audience.safeParse(
    Array.isArray(given) ? given.filter((name) => name !== undefined) : given,
  );
  if (error)
    throw new Error(`\`from\` must return a list of 1 to 100 humans and groups (${explain(error)}).`);
  return { ...(rule as Given), from: data };
}

/** The agent's own `ask` rule for this thread. */
export function askRuleOf({ ask }: Runnable, state: ThreadState): Promise<AskRule> {
  const context = contextOf(state);
  return withAudience(ask, context, context);
}

/**
 * The rule for a doubt or for a request to pass a limit. These must always be opened, so if `from` throws, the rule
 * lets only admins answer.
 */
export function askRuleOrAdmins(
  definition: Runnable,
  state: ThreadState,
  signal: AbortSignal,
): Promise<Rule> {
  return withShortDeadline(signal, () => askRuleOf(definition, state)).then(ruleOf, () =>
    ruleOf({ ...definition.ask, from: [] }),
  );
}
