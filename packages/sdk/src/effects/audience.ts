import { explain, type Rule } from "@holdpoint/core";
import { type AskRule, type Names, names, ruleOf } from "../rules.ts";
import type { ThreadContext } from "../tool.ts";
import { promptly } from "./deadline.ts";
import { contextOf, type Scope } from "./scope.ts";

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
  const { data, error } = names.safeParse(
    Array.isArray(given) ? given.filter((name) => name !== undefined) : given,
  );
  if (error)
    throw new Error(`\`from\` must return a list of 1 to 100 humans and groups (${explain(error)}).`);
  return { ...(rule as Given), from: data };
}

/** The agent's own `ask` rule for this thread. */
export function askRuleOf({ agent, state }: Scope): Promise<AskRule> {
  const context = contextOf(state);
  return withAudience(agent.definition.ask, context, context);
}

/** For doubts and "go on?" requests, which have to be opened whatever happens. If `from` fails, only admins can answer. */
export function askRuleOrAdmins(scope: Scope): Promise<Rule> {
  return promptly(scope.signal, () => askRuleOf(scope)).then(ruleOf, () =>
    ruleOf({ ...scope.agent.definition.ask, from: [] }),
  );
}
