import { type Ask, type Call, cut, explain, limits, lineageOf, type ShownCall } from "@holdpoint/core";
import { policyVerdict, type Tool } from "@holdpoint/sdk";
import type { EffectContext } from "../effect-context.ts";
import { contextOf } from "../thread-context.ts";
import { approvalNeededFor } from "./approval.ts";
import type { BuiltIn } from "./built-ins.ts";
import { parseArgs } from "./parse-args.ts";

export type CallDecision =
  | { decision: "deny"; reason: "invalid" | "policy"; message: string }
  | { decision: "ask"; ask: Ask }
  | { decision: "run"; tool: Tool | BuiltIn; shown: ShownCall; limitKey: string };

/** Whether a call may run, by its schema, the policy and its approval. It runs user code, and may throw. */
export async function decideCall(ctx: EffectContext, call: Call): Promise<CallDecision> {
  const { agent, state } = ctx;
  const tool = agent.tools.get(call.tool);
  if (!tool) {
    const names = agent.prompt.tools.map(({ name }) => name).join(", ") || "none";
    return deny("invalid", `There is no tool "${call.tool}". The tools are: ${names}.`);
  }
  const own: Partial<Tool> = tool.kind === "tool" ? tool : {};
  if (own.forbidden) return deny("policy", `${tool.name} is forbidden.`);
  if (tool.kind === "child" && lineageOf(state.id).length > limits.childDepth) {
    return deny("policy", `Child threads may be nested ${limits.childDepth} deep, and no deeper.`);
  }
  const checked = await parseArgs(tool.parameters, call);
  if ("violation" in checked) return deny("invalid", `The arguments are not valid: ${checked.violation}.`);
  const { value, shown } = checked;
  if (tool.kind === "request") return { decision: "ask", ask: await tool.ask(shown.args, state) };
  if (tool.kind === "sleep") return { decision: "run", tool, shown, limitKey: "" };

  const context = contextOf(state);
  const { policy } = agent.definition;
  const policyResult =
    policy && policyVerdict.safeParse(await policy({ ...context, tool: tool.name, args: value }));
  if (policyResult?.error)
    throw new Error(`the policy must return "allow", "ask" or "deny" (${explain(policyResult.error)}).`);
  const verdict = policyResult?.data;
  if (verdict?.decision === "deny")
    return deny("policy", `Denied by policy${verdict.reason ? `: ${verdict.reason}` : "."}`);

  const asked = verdict?.decision === "ask" ? withoutDecision(verdict) : undefined;
  const ask = await approvalNeededFor(ctx, { call, shown, value, approval: own.approval, policy: asked });
  if (ask) return { decision: "ask", ask };
  return {
    decision: "run",
    tool,
    shown,
    limitKey: String((await own.rateLimit?.key?.(value, context)) ?? ""),
  };
}

function withoutDecision<Verdict extends { decision: string }>({
  decision: _,
  ...rule
}: Verdict): Omit<Verdict, "decision"> {
  return rule;
}

export function deny(reason: "invalid" | "policy", message: string): CallDecision {
  return { decision: "deny", reason, message: cut(message, limits.errorLength) };
}
