import { type Call, isJsonObject, messageOf } from "@holdpoint/core";
import { childIdOf } from "@holdpoint/store/without-redis";
import { budgetForChild } from "./budgets.ts";
import { sleepMs } from "./built-ins.ts";
import { promptly } from "./deadline.ts";
import { deny, rulingOn } from "./ruling.ts";
import { requestOpened, type Scope, type ThreadOutcome } from "./scope.ts";

/**
 * Everything between a proposal and its start: the schema, the policy, the approval, the rate limit.
 * It is run afresh after an approval and before each retry, so nothing starts on a stale verdict.
 */
export async function checkCall(scope: Scope, call: Call): Promise<ThreadOutcome> {
  const { state, host } = scope;
  const ruling = await promptly(scope.signal, () => rulingOn(scope, call)).catch((error: unknown) =>
    deny("policy", `The call could not be checked: ${messageOf(error)}`),
  );
  const about = { at: Date.now(), callId: call.id };
  if (ruling.decision === "ask") return { events: [requestOpened(state, { callId: call.id }, ruling.ask)] };
  if (ruling.decision === "deny") {
    return { events: [{ type: "call_denied", ...about, reason: ruling.reason, message: ruling.message }] };
  }

  const { tool, shown, limitKey } = ruling;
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
      budget: budgetForChild(scope),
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
