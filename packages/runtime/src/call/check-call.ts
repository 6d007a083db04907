import { type Call, childIdOf, isJsonObject, messageOf } from "@holdpoint/core";
import { budgetForChild } from "../budgets.ts";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { requestOpened, type ThreadOutcome } from "../outcome.ts";
import { sleepMs } from "./built-ins.ts";
import { decideCall, deny } from "./decide-call.ts";

/**
 * Checks a proposed call against its schema, the policy, the approval rule and the rate limit, and starts it if it
 * passes. This runs again after an approval and before each retry, so that no call starts on a stale decision.
 */
export async function checkCall(ctx: EffectContext, call: Call): Promise<ThreadOutcome> {
  const { state, host } = ctx;
  const decided = await withShortDeadline(ctx.signal, () => decideCall(ctx, call)).catch((error: unknown) =>
    deny("policy", `The call could not be checked: ${messageOf(error)}`),
  );
  const about = { at: Date.now(), callId: call.id };
  if (decided.decision === "ask") return { events: [requestOpened(state, { callId: call.id }, decided.ask)] };
  if (decided.decision === "deny") {
    return { events: [{ type: "call_denied", ...about, reason: decided.reason, message: decided.message }] };
  }

  const { tool, shown, limitKey } = decided;
  const attempt = call.attempts + 1;
  const args = shown.args === call.args ? undefined : shown.args;
  const started = {
    type: "call_started",
    ...about,
    attempt,
    repeatable: false,
    args,
    parsed: shown.parsed,
  } as const;
  if (tool.kind === "sleep") return { events: [{ ...started, wakeAt: about.at + sleepMs(shown.args) }] };
  if (tool.kind !== "tool") {
    const input = (isJsonObject(shown.args) ? shown.args.input : undefined) ?? null;
    const child = {
      threadId: childIdOf(state.id, call.id),
      agent: tool.name,
      input,
      budget: budgetForChild(ctx),
    };
    return { events: [{ ...started, child }] };
  }

  const admission = await host.limiter.take({
    name: `tool ${tool.name} ${limitKey}`,
    thread: state,
    use: `${call.id}.${attempt}`,
    perMinute: tool.rateLimit?.perMinute,
    perHour: tool.rateLimit?.perHour,
  });
  if (!("waitMs" in admission)) return { events: [{ ...started, repeatable: tool.repeatable ?? false }] };
  return {
    events: [{ type: "call_limited", ...about, message: `${tool.name} is at its rate limit.` }],
    waitUntil: Date.now() + admission.waitMs,
  };
}
