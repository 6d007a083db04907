import {
  type Call,
  childIdOf,
  childResult,
  filesNamedIn,
  filesOfCall,
  isJsonObject,
  messageOf,
  replay,
} from "@holdpoint/core";
import { clock } from "@holdpoint/store/without-redis";
import { budgetForChild } from "../budgets.ts";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { requestOpened, type ThreadOutcome } from "../outcome.ts";
import { stackOf } from "../thrown.ts";
import { sleepMs } from "./built-ins.ts";
import { decideCall, deny } from "./decide-call.ts";
import { undoFailed } from "./doubt.ts";

/**
 * Checks a proposed call against its schema, the policy, the approval rule and the rate limit, and starts it if it
 * passes. This runs again after an approval and before each retry, so that no call starts on a stale decision.
 */
export async function checkCall(ctx: EffectContext, call: Call): Promise<ThreadOutcome> {
  const { state, host } = ctx;
  const decided = await withShortDeadline(ctx.signal, () => decideCall(ctx, call)).catch((error: unknown) =>
    deny("policy", `The call could not be checked: ${messageOf(error)}`, stackOf(error)),
  );
  const about = { at: clock.now(), callId: call.id };
  if (decided.decision === "ask")
    return {
      events: [requestOpened(state, { callId: call.id, checksAnswer: decided.checksAnswer }, decided.ask)],
    };
  if (decided.decision === "answered")
    return { events: [{ type: "call_succeeded", ...about, attempt: 0, result: decided.result }] };
  if (decided.decision === "deny") {
    const { reason, message, stack } = decided;
    if (call.undo) return { events: [await undoFailed(ctx, call, message)] };
    return { events: [{ type: "call_denied", ...about, reason, message, stack }] };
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
  if (tool.kind === "wait") {
    const { signal: name, schema, timeoutMs, until } = tool.wait(shown.args);
    const wakeAt = until ?? (timeoutMs === undefined ? undefined : about.at + timeoutMs);
    return { events: [{ ...started, wakeAt, signal: { name, schema } }] };
  }
  if (tool.kind !== "tool") {
    const threadId = childIdOf(state.id, call.id);
    const log = call.again ? await host.events(threadId) : [];
    const earlier = log.length > 0 ? replay(log) : undefined;
    // Someone may have resumed or cancelled the failed child before its parent was resumed.
    if (earlier?.phase === "completed" || earlier?.phase === "cancelled")
      return { events: [started, childResult(earlier, call.id)] };
    const input = (isJsonObject(shown.args) ? shown.args.input : undefined) ?? null;
    const child = {
      threadId,
      agent: tool.name,
      input,
      files: filesNamedIn(input, filesOfCall(state, call)),
      budget: budgetForChild(ctx),
      resumed: earlier && true,
    };
    return { events: [{ ...started, child }] };
  }

  const admission = await host.limiter.take({
    // A key is one tenant's data, such as a customer's id. A limit without a key is the whole fleet's.
    name: `${limitKey && state.tenant !== undefined ? `${state.tenant}/` : ""}tool ${tool.name} ${limitKey}`,
    thread: state,
    use: `${call.id}.${attempt}`,
    perMinute: tool.rateLimit?.perMinute,
    perHour: tool.rateLimit?.perHour,
  });
  if (!("waitMs" in admission)) return { events: [{ ...started, repeatable: tool.repeatable ?? false }] };
  return {
    events: [{ type: "call_limited", ...about, message: `${tool.name} is at its rate limit.` }],
    waitUntil: clock.now() + admission.waitMs,
  };
}
