import type {
  EventOf,
  FileRef,
  Json,
  ProposedCall,
  RequestKind,
  ThreadEvent,
  Verdict,
} from "@holdpoint/core";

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
  files?: FileRef[];
  problem?: string;
  /** Where user code last threw. */
  stack?: string;
  /** The name of the signal that the call waits for. */
  signal?: string;
  retryAt?: number;
  /** What went wrong without ending the call: attempts that were tried again, and signals that were dropped. */
  setbacks: { seq: number; text: string; stack?: string }[];
}

export type Entry = { seq: number; event: ThreadEvent; callHistory?: CallHistory; asked?: AskedRequest };

const notStartedStatuses = ["proposed", "waiting", "approved", "rate_limited"];
const awayStatuses = ["sleeping", "waiting for a signal"];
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
  let isInLine = false;
  let isCancelled = false;
  /** Whether the rollback after a cancel has failed. Cancelling again then gives it up. */
  let hasFailed = false;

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
    } else if (event.type === "place_changed") {
      // A thread may change its stage many times, so only the start and the end of its wait get an entry.
      if (event.stage === (isInLine ? "granted" : "waiting")) {
        isInLine = !isInLine;
        entries.push({ seq, event });
      }
    } else if (callHistory) applyCallEvent(callHistory, event, seq);
    else if (event.type !== "steps_checked") entries.push({ seq, event });

    for (const id of ("replay" in event && event.replay?.withdrawn) || []) withdraw(callHistories.get(id));
    if (event.type === "step_decided") {
      for (const call of event.calls) {
        const made: CallHistory = { call, status: "proposed", requests: [], attempts: 0, setbacks: [] };
        callHistories.set(call.id, made);
        entries.push({ seq, event, callHistory: made });
      }
    }
    if (event.type === "thread_cancelled" || event.type === "thread_forked") {
      // A cancel leaves an undo step to finish.
      const goesOn = (one?: CallHistory): boolean =>
        event.type === "thread_cancelled" && one?.call.undo === true && !hasFailed;
      for (const { asked, callHistory: one } of requests.values())
        if (!goesOn(one)) asked.withdrawn = !asked.settled;
      for (const one of callHistories.values()) {
        if (goesOn(one)) continue;
        if (notStartedStatuses.includes(one.status)) one.status = "not run";
        else if (awayStatuses.includes(one.status)) one.status = "withdrawn";
      }
    }
    if (event.type === "thread_failed") hasFailed = isCancelled;
    if (event.type === "thread_resumed") hasFailed = false;
    isCancelled ||= event.type === "thread_cancelled";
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

function applyCallEvent(callHistory: CallHistory, event: ThreadEvent, seq: number): void {
  const set = (change: Partial<CallHistory>): void => void Object.assign(callHistory, change);
  const { at } = event;
  const stack = "stack" in event ? event.stack : undefined;
  if (event.type === "call_started") {
    const { attempt: attempts, wakeAt, args = callHistory.args, child, signal } = event;
    const status = signal ? "waiting for a signal" : wakeAt === undefined ? "running" : "sleeping";
    set({ status, attempts, wakeAt, args, startedAt: at, childId: child?.threadId, signal: signal?.name });
    set({ problem: undefined, stack: undefined });
  } else if (event.type === "signal_refused") {
    callHistory.setbacks.push({ seq, text: `A signal was dropped: ${event.message}` });
  } else if (event.type === "call_succeeded") {
    const isTimeout = callHistory.signal !== undefined && event.signalAt === undefined;
    set({
      status: isTimeout ? "timed out" : "succeeded",
      result: event.result,
      files: event.files,
      endedAt: at,
      problem: undefined,
    });
  } else if (event.type === "call_failed")
    set({ status: "failed", problem: event.message, stack, endedAt: at });
  else if (event.type === "call_denied") {
    set({ status: event.reason === "policy" ? "blocked" : "invalid", problem: event.message, stack });
  } else if (event.type === "call_limited") set({ status: "rate_limited", problem: event.message });
  else if (event.type === "call_interrupted") {
    set({
      status: "in doubt",
      problem: event.message ?? (event.reason === "timeout" ? "It timed out." : "Its worker was lost."),
      stack,
    });
  } else if (event.type === "call_rescheduled") {
    set({ status: "retrying", retryAt: event.retryAt });
    if (event.message !== undefined)
      callHistory.setbacks.push({ seq, text: `Attempt ${event.attempt} failed: ${event.message}`, stack });
  } else if (event.type === "call_reconciled") settle(callHistory, event.verdict);
  else if (event.type === "call_abandoned") {
    set({ status: "in doubt", problem: "The thread was cancelled while it ran. Its outcome is unknown." });
  }
}
