import type { Call, ThreadEvent } from "@holdpoint/core";
import { askRuleOrAdmins } from "../audience.ts";
import type { EffectContext } from "../effect-context.ts";
import { requestOpened } from "../outcome.ts";
import { whatItReceives } from "./approval.ts";

/** Asks people whether a call is to run again, is done, or has failed. */
export async function openDoubt(ctx: EffectContext, call: Call, message: string): Promise<ThreadEvent> {
  // A retry needs the same approvers as the first attempt did. A doubt has no timeout, since only a person can settle
  // it.
  const { from, quorum, barred, editable, remindEveryMs, escalate } =
    call.approval?.rule ?? (await askRuleOrAdmins(ctx.agent.definition, ctx.state, ctx.signal));
  const ask = {
    kind: "doubt",
    message: call.parsed === undefined ? message : `${message}\n\n${whatItReceives(call)}`,
    call: { tool: call.tool, args: call.args, parsed: call.parsed },
    rule: { from, quorum, barred, editable, remindEveryMs, escalate },
  } as const;
  return requestOpened(ctx.state, { callId: call.id }, ask);
}

/** No code is left to handle the failure of an undo step, so a person has to. */
export function undoFailed(ctx: EffectContext, call: Call, why: string): Promise<ThreadEvent> {
  const message = `The undo step "${call.name}" failed: ${why}\n\nTry it again, or do it by hand and mark it as done, or mark it as failed.`;
  return openDoubt(ctx, call, message);
}
