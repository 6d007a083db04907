import type { EventOf, Json, ProposedCall, RequestKind, ThreadEvent, Verdict } from "@holdpoint/core";

export interface AskedRequest {
  id: string;
  kind: RequestKind;
  at: number;
  settled?: { at: number; verdict: Verdict };
  withdrawn?: boolean;
}

/** Everything that the log says about one call. */
export interface CallHistory {
  call: ProposedCall;
  status: string;
  /** The arguments that the call ran with, if they differ from those that the model proposed. */
  args?: Json;
  requests: AskedRequest[];
  attempts: number;
  startedAt?: number;
  endedAt?: number;
  wakeAt?: number;
  childId?: string;
  result?: Json;
  problem?: string;
}

export type Entry = { seq: number; event: ThreadEvent; callHistory?: CallHistory; asked?: AskedRequest };

const notStartedStatuses = ["proposed", "waiting", "approved", "rate_limited"];
const statusAfterVerdict = {
  approve: "approved",
  reject: "rejected",
  answer: "answered",
  retry: "proposed",
  done: "done",
  failed: "failed",
  expire: "expired",
};

/** Turns a log into timeline entries: one for each call, which gathers its events, and one for each other event. */
export function entriesOf(log: readonly ThreadEvent[]): Entry[] {
  const entries: Entry[] = [];
  const callHistories = new Map<string, CallHistory>();
  const requests = new Map<string, { asked: AskedRequest; callHistory?: CallHistory }>();

  for (const [index, event] of log.entries()) {
    const seq = index + 1;
    const callHistory = "callId" in event ? callHistories.get(event.callId ?? "") : undefined;
    if (event.type === "request_opened") {
      const asked = { id: event.requestId, kind: event.ask.kind, at: event.at };
      requests.set(asked.id, { asked, callHistory });
      callHistory?.requests.push(asked);
      if (callHistory) callHistory.status = asked.kind === "doubt" ? "in doubt" : "waiting";
      else entries.push({ seq, event, asked });
    } else if (event.type === "request_settled") {
      const request = requests.get(event.requestId);
      if (request) request.asked.settled = event;
      if (request?.callHistory) settle(request.callHistory, event.verdict);
    } else if (callHistory) applyCallEvent(callHistory, event);
    else if (event.type !== "steps_checked") entries.push({ seq, event });

    for (const id of ("replay" in event && event.replay?.withdrawn) || []) withdraw(callHistories.get(id));
    if (event.type === "step_decided") {
      for (const call of event.calls) {
        const made: CallHistory = { call, status: "proposed", requests: [], attempts: 0 };
        callHistories.set(call.id, made);
        entries.push({ seq, event, callHistory: made });
      }
    }
    if (event.type === "thread_cancelled" || event.type === "thread_forked") {
      for (const { asked } of requests.values()) asked.withdrawn = !asked.settled;
      for (const one of callHistories.values())
        if (notStartedStatuses.includes(one.status)) one.status = "not run";
    }
    if (event.type === "thread_forked") closeForkedCalls(callHistories, event);
  }
  return entries;
}

function withdraw(callHistory: CallHistory | undefined): void {
  if (!callHistory) return;
  callHistory.status = "withdrawn";
  for (const asked of callHistory.requests) asked.withdrawn = !asked.settled;
}

function settle(callHistory: CallHistory, { decision, args, result }: Verdict): void {
  callHistory.status = statusAfterVerdict[decision];
  callHistory.args = args ?? callHistory.args;
  callHistory.result = result ?? callHistory.result;
}

function closeForkedCalls(
  callHistories: Map<string, CallHistory>,
  { closed }: EventOf<"thread_forked">,
): void {
  for (const { callId, started, result, error } of closed) {
    const callHistory = callHistories.get(callId);
    if (callHistory && started)
      Object.assign(callHistory, { status: "ran in the original", result, problem: error });
  }
}

function applyCallEvent(callHistory: CallHistory, event: ThreadEvent): void {
  const set = (change: Partial<CallHistory>): void => void Object.assign(callHistory, change);
  const { at } = event;
  if (event.type === "call_started") {
    const { attempt: attempts, wakeAt, args = callHistory.args, child } = event;
    const status = wakeAt === undefined ? "running" : "sleeping";
    set({ status, attempts, wakeAt, args, startedAt: at, childId: child?.threadId, problem: undefined });
  } else if (event.type === "call_succeeded") {
    set({ status: "succeeded", result: event.result, endedAt: at, problem: undefined });
  } else if (event.type === "call_failed") set({ status: "failed", problem: event.message, endedAt: at });
  else if (event.type === "call_denied") {
    set({ status: event.reason === "policy" ? "blocked" : "invalid", problem: event.message });
  } else if (event.type === "call_limited") set({ status: "rate_limited", problem: event.message });
  else if (event.type === "call_interrupted") {
    set({
      status: "in doubt",
      problem: event.reason === "timeout" ? "It timed out." : "Its worker was lost.",
    });
  } else if (event.type === "call_rescheduled") set({ status: "retrying" });
  else if (event.type === "call_reconciled") settle(callHistory, event.verdict);
  else if (event.type === "call_abandoned") {
    set({ status: "in doubt", problem: "The thread was cancelled while it ran. Its outcome is unknown." });
  }
}
