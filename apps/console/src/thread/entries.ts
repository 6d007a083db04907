import type { EventOf, Json, ProposedCall, RequestKind, ThreadEvent, Verdict } from "@holdpoint/core";

export interface Asked {
  id: string;
  kind: RequestKind;
  at: number;
  settled?: { at: number; verdict: Verdict };
  withdrawn?: boolean;
}

/** All that the log says of one call. */
export interface CallStory {
  call: ProposedCall;
  status: string;
  /** As it ran, where that is not what the model proposed. */
  args?: Json;
  requests: Asked[];
  attempts: number;
  startedAt?: number;
  endedAt?: number;
  wakeAt?: number;
  childId?: string;
  result?: Json;
  problem?: string;
}

export type Entry = { seq: number; event: ThreadEvent; story?: CallStory; asked?: Asked };

const open = ["proposed", "waiting", "approved", "rate_limited"];
const afterVerdict = {
  approve: "approved",
  reject: "rejected",
  answer: "answered",
  retry: "proposed",
  done: "done",
  failed: "failed",
  expire: "expired",
};

/** The log as a person reads it: an entry for each call, which gathers its events, and one for each other event. */
export function entriesOf(log: readonly ThreadEvent[]): Entry[] {
  const entries: Entry[] = [];
  const stories = new Map<string, CallStory>();
  const requests = new Map<string, { asked: Asked; story?: CallStory }>();

  for (const [index, event] of log.entries()) {
    const seq = index + 1;
    const story = "callId" in event ? stories.get(event.callId ?? "") : undefined;
    if (event.type === "request_opened") {
      const asked = { id: event.requestId, kind: event.ask.kind, at: event.at };
      requests.set(asked.id, { asked, story });
      story?.requests.push(asked);
      if (story) story.status = asked.kind === "doubt" ? "in doubt" : "waiting";
      else entries.push({ seq, event, asked });
    } else if (event.type === "request_settled") {
      const request = requests.get(event.requestId);
      if (request) request.asked.settled = event;
      if (request?.story) settle(request.story, event.verdict);
    } else if (event.type === "steps_checked") {
      for (const id of event.withdrawn) withdraw(stories.get(id));
    } else if (story) tell(story, event);
    else entries.push({ seq, event });

    if (event.type === "step_decided") {
      for (const call of event.calls) {
        const made: CallStory = { call, status: "proposed", requests: [], attempts: 0 };
        stories.set(call.id, made);
        entries.push({ seq, event, story: made });
      }
    }
    if (event.type === "thread_cancelled" || event.type === "thread_forked") {
      for (const { asked } of requests.values()) asked.withdrawn = !asked.settled;
      for (const one of stories.values()) if (open.includes(one.status)) one.status = "not run";
    }
    if (event.type === "thread_forked") close(stories, event);
  }
  return entries;
}

function withdraw(story: CallStory | undefined): void {
  if (!story) return;
  story.status = "withdrawn";
  for (const asked of story.requests) asked.withdrawn = !asked.settled;
}

function settle(story: CallStory, { decision, args, result }: Verdict): void {
  story.status = afterVerdict[decision];
  story.args = args ?? story.args;
  story.result = result ?? story.result;
}

function close(stories: Map<string, CallStory>, { closed }: EventOf<"thread_forked">): void {
  for (const { callId, started, result, error } of closed) {
    const story = stories.get(callId);
    if (story && started) Object.assign(story, { status: "ran in the original", result, problem: error });
  }
}

function tell(story: CallStory, event: ThreadEvent): void {
  const set = (change: Partial<CallStory>): void => void Object.assign(story, change);
  const { at } = event;
  if (event.type === "call_started") {
    const { attempt: attempts, wakeAt, args = story.args, child } = event;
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
  else if (event.type === "call_reconciled") settle(story, event.verdict);
  else if (event.type === "call_abandoned") {
    set({ status: "in doubt", problem: "The thread was cancelled while it ran. Its outcome is unknown." });
  }
}
