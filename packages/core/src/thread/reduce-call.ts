import { isConsent, type Verdict } from "../request/terms.ts";
import { sameJson } from "../values.ts";
import type { EventOf, ThreadEvent } from "./events.ts";
import type { Call } from "./state.ts";

export type CallEvent =
  Extract<ThreadEvent, { callId: string }> | EventOf<"request_opened" | "request_settled">;

/** The call's next state, or how it ended. The same object means that the event does not apply. */
export type CallChange = Call | "result" | "error";

export function reduceCall(call: Call, event: CallEvent): CallChange {
  const proposed = call.phase === "proposed";
  const isLastAttempt = "attempt" in event && event.attempt === call.attempts;

  switch (event.type) {
    case "call_denied":
      return proposed ? "error" : call;
    case "call_limited":
      return proposed && !call.limited ? { ...call, limited: true } : call;
    case "request_opened": {
      const { kind, rule } = event.ask;
      if (call.phase !== (kind === "doubt" ? "interrupted" : "proposed")) return call;
      const request = { id: event.requestId, kind, rule, isResult: event.ask.call ? undefined : true };
      const asking: Call = { ...call, phase: "asking", request };
      if (kind !== "approval" || !event.ask.call) return asking;
      // The call will run with the arguments that this request shows, so any earlier approval is dropped.
      const { args, parsed } = event.ask.call;
      const isUnstable =
        call.parsed !== undefined && sameJson(args, call.args) && !sameJson(parsed, call.parsed);
      return { ...asking, args, parsed, pinned: isUnstable || call.pinned, approval: undefined };
    }
    case "request_settled":
      return call.request?.id === event.requestId ? applyVerdict(call, event.verdict) : call;
    case "call_started": {
      if (!proposed || event.attempt !== call.attempts + 1) return call;
      const { id, name, tool, approval, edited, pinned } = call;
      const { args = call.args, parsed } = approval ? call : event;
      const { attempt: attempts, repeatable, wakeAt, child } = event;
      if (child || wakeAt !== undefined)
        return {
          id,
          name,
          tool,
          args,
          parsed,
          phase: "away",
          attempts,
          wakeAt,
          childId: child?.threadId,
          edited,
        };
      return {
        id,
        name,
        tool,
        args,
        parsed,
        phase: "running",
        attempts,
        repeatable,
        approval,
        edited,
        pinned,
      };
    }
    case "call_succeeded":
      // A success is accepted from any attempt, however late it arrives, because the work has been done.
      return event.attempt <= call.attempts ? "result" : call;
    case "call_failed":
      return isLastAttempt && !proposed ? "error" : call;
    case "call_interrupted":
      return isLastAttempt && call.phase === "running" ? { ...call, phase: "interrupted" } : call;
    case "call_rescheduled":
      if (!isLastAttempt || call.phase !== "interrupted" || !call.repeatable) return call;
      return { ...call, phase: "proposed", retryAt: event.retryAt };
    case "call_reconciled":
      return isLastAttempt && call.phase === "interrupted" ? settleDoubt(call, event.verdict) : call;
    case "call_abandoned":
      return call.phase === "cancelled" ? { ...call, phase: "abandoned" } : call;
  }
}

function applyVerdict(call: Call, verdict: Verdict): CallChange {
  const { request } = call;
  if (!request || request.isResult) return "result";
  if (!isConsent(verdict.decision)) return request.kind === "doubt" ? settleDoubt(call, verdict) : "result";
  // The call goes back to `proposed` and not on to `running`, so that the schema, the policy and the consent are
  // checked against the final arguments.
  const approval = { rule: request.rule, by: verdict.by };
  const approved: Call = { ...call, phase: "proposed", approval, request: undefined };
  if (verdict.args === undefined) return approved;
  return { ...approved, args: verdict.args, parsed: undefined, pinned: undefined, edited: true };
}

function settleDoubt(call: Call, verdict: Verdict): CallChange {
  if (verdict.decision === "retry") return { ...call, phase: "proposed", request: undefined };
  return verdict.decision === "done" ? "result" : "error";
}
