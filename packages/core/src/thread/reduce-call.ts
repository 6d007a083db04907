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
      // An undo step that is denied is put to a person as a doubt, although it has not started.
      const mayAsk = kind === "doubt" ? call.phase === "interrupted" || (proposed && call.undo) : proposed;
      if (!mayAsk) return call;
      const { requestId: id, checksAnswer } = event;
      const request = { id, kind, rule, isResult: event.ask.call ? undefined : true, checksAnswer };
      const asking: Call = { ...call, phase: "asking", request, answer: undefined };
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
      const { id, name, tool, undo, approval, edited, pinned, files } = call;
      const { args = call.args, parsed } = approval ? call : event;
      const { attempt: attempts, repeatable, wakeAt, signal, child } = event;
      if (child) return { id, name, tool, args: null, phase: "away", attempts, childId: child.threadId };
      if (signal || wakeAt !== undefined)
        return { id, name, tool, args, phase: "away", attempts, wakeAt, signal };
      return {
        id,
        name,
        tool,
        args,
        parsed,
        undo,
        phase: "running",
        attempts,
        repeatable,
        approval,
        edited,
        pinned,
        files,
      };
    }
    case "signal_refused":
      return call.signal ? { ...call } : call;
    case "call_succeeded":
      // A success is accepted from any attempt, however late it arrives, because the work has been done.
      return event.attempt <= call.attempts ? "result" : call;
    case "call_failed":
      return isLastAttempt && !proposed ? "error" : call;
    case "call_interrupted":
      return isLastAttempt && call.phase === "running" ? { ...call, phase: "interrupted" } : call;
    case "call_rescheduled":
      if (call.phase !== (event.message === undefined ? "interrupted" : "running")) return call;
      if (!isLastAttempt || !call.repeatable) return call;
      return { ...call, phase: "proposed", retryAt: event.retryAt };
    case "call_reconciled":
      return isLastAttempt && call.phase === "interrupted" ? settleDoubt(call, event.verdict) : call;
    case "call_abandoned":
      return call.phase === "cancelled" ? { ...call, phase: "abandoned" } : call;
  }
}

function applyVerdict(call: Call, verdict: Verdict): CallChange {
  const { request } = call;
  if (request?.checksAnswer && verdict.decision === "answer")
    return { ...call, phase: "proposed", request: undefined, answer: verdict };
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
