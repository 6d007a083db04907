import { limits, type Profile, qualifiedId, type Rule, ruleOf, shortfallOf } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import { allTenants, type Store, shortfallOfRequest } from "@holdpoint/store";
import type { Check } from "./checks.ts";

const maxRulesListed = 100;

/** Finds the pending requests, and the rules in the config, that the people available could never satisfy. */
export async function checkRules(store: Store, agents: LoadedAgent[]): Promise<Check[]> {
  const problems = await problemsOfRequests(store);
  let hasTenants = false;
  for await (const tenant of allTenants(store)) {
    hasTenants = true;
    problems.push(...(await problemsOfRequests(store.forTenant(tenant))));
  }
  // With tenants, each has people of its own, and the config does not say which of them use an agent.
  const people = await store.approvers();
  for (const [what, rule] of hasTenants ? [] : agents.flatMap(fixedRulesOf))
    problems.push(...examine(what, rule, people, "warning"));

  if (problems.length === 0)
    return [{ check: "rules", status: "ok", message: "Every rule has enough people." }];
  const [named, others] = [problems.slice(0, maxRulesListed), problems.slice(maxRulesListed)];
  const status = others.some((problem) => problem.status === "failed") ? "failed" : "warning";
  return others.length === 0
    ? named
    : [...named, { check: "rules", status, message: `${others.length} more cannot be satisfied.` }];
}

function examine(what: string, rule: Rule, people: readonly Profile[], status: Check["status"]): Check[] {
  const shortfall = shortfallOf(rule, people);
  return shortfall ? [{ check: "rules", status, message: `${what}: ${shortfall}` }] : [];
}

async function problemsOfRequests(store: Store): Promise<Check[]> {
  const people = await store.approvers();
  const problems: Check[] = [];
  let cursor: string | undefined;
  do {
    const page = await store.lists.requests({
      status: "pending",
      order: "oldest",
      limit: limits.pageSize,
      cursor,
    });
    for (const { id, threadId, rule, recipients } of page.data) {
      // An outside agent names its own recipients, who need not be in the directory.
      if (recipients && threadId === undefined) continue;
      if (!(await shortfallOfRequest(store.records, { threadId, rule }, people))) continue;
      const isUnsatisfiable = shortfallOf(rule, [...people, ...unknownPeopleIn(rule, people)]) !== undefined;
      const what = `Request ${qualifiedId({ tenant: store.tenant, id })}${threadId ? ` of thread ${threadId}` : ""}`;
      problems.push(...examine(what, rule, people, isUnsatisfiable ? "failed" : "warning"));
    }
    cursor = page.next ?? undefined;
  } while (cursor);
  return problems;
}

/** Returns the people whom a rule names but who are not otherwise known. They can still answer through a link. */
function unknownPeopleIn({ from = [], escalate = [] }: Rule, people: readonly Profile[]): Profile[] {
  return [...new Set([...from, ...escalate.flatMap(({ to }) => to)])]
    .filter((name) => !name.startsWith("group:") && !people.some(({ id }) => id === name))
    .map((id) => ({ id, name: id }));
}

/** Returns an agent's rules, except those whose `from` is a function, since its result is only known at run time. */
function fixedRulesOf({ definition }: LoadedAgent): [what: string, rule: Rule][] {
  const { name, ask, tools = [] } = definition;
  const given = [
    [`The \`ask\` of ${name}`, ask],
    [`The \`review\` of ${name}`, definition.kind === "agent" ? definition.review : undefined],
    ...tools.map((tool) => {
      const rule = tool.kind === "tool" ? tool.approval : tool.kind === "question" ? tool : undefined;
      return [`The tool ${tool.name} of ${name}`, rule] as const;
    }),
  ] as const;
  return given.flatMap(([what, rule]): [string, Rule][] => {
    return typeof rule !== "object" || typeof rule.from === "function"
      ? []
      : [[what, ruleOf({ ...rule, from: rule.from })]];
  });
}
