import {
  type Ask,
  type Call,
  cut,
  explain,
  type Json,
  limits,
  lineageOf,
  type ShownCall,
} from "@holdpoint/core";
import { policyVerdict, type Tool } from "@holdpoint/sdk";
import type { EffectContext } from "../effect-context.ts";
import { contextOf } from "../thread-context.ts";
import { approvalNeededFor } from "./approval.ts";
import { askedAgain, type BuiltIn } from "./built-ins.ts";
import { parseArgs, violationOf } from "./parse-args.ts";

export type CallDecision =
  | { decision: "deny"; reason: "invalid" | "policy"; message: string; stack?: string }
  | { decision: "ask"; ask: Ask; checksAnswer?: boolean }
  | { decision: "answered"; result: Json }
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
  if (tool.kind === "request") return decideQuestion(ctx, call, tool, shown.args);
  if (tool.kind === "sleep" || tool.kind === "wait") return { decision: "run", tool, shown, limitKey: "" };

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

/** A server checks an answer by its JSON Schema alone. The refinements of the `answer` schema can only run here. */
async function decideQuestion(
  { state }: EffectContext,
  { answer }: Call,
  tool: Extract<BuiltIn, { kind: "request" }>,
  args: Json,
): Promise<CallDecision> {
  const result = answer?.result === undefined ? (answer?.text ?? null) : answer.result;
  const refused = answer && tool.answer && (await violationOf(tool.answer, result));
  if (answer && !refused) return { decision: "answered", result };
  const ask = await tool.ask(args, state);
  const message = refused ? askedAgain(ask.message, refused) : ask.message;
  return { decision: "ask", ask: { ...ask, message }, checksAnswer: tool.answer && true };
}

function withoutDecision<Verdict extends { decision: string }>({
  decision: _,
  ...rule
}: Verdict): Omit<Verdict, "decision"> {
  return rule;
}

export function deny(reason: "invalid" | "policy", message: string, stack?: string): CallDecision {
  return { decision: "deny", reason, message: cut(message, limits.errorLength), stack };
}
