import { type AskRule, audience, explain, type Rule, ruleOf, type ThreadState } from "@holdpoint/core";
import type { Names, Runnable, ThreadContext } from "@holdpoint/sdk";
import { promptly } from "./deadline.ts";
import { contextOf } from "./thread-context.ts";

type From<Subject> = readonly string[] | ((subject: Subject, context: ThreadContext) => Names);

/** The rule with its `from` as a list. It throws if a function names nobody, which must never come to mean anybody. */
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

/** For doubts and "go on?" requests, which have to be opened whatever happens. If `from` fails, only admins can answer. */
export function askRuleOrAdmins(
  definition: Runnable,
  state: ThreadState,
  signal: AbortSignal,
): Promise<Rule> {
  return promptly(signal, () => askRuleOf(definition, state)).then(ruleOf, () =>
    ruleOf({ ...definition.ask, from: [] }),
  );
}
