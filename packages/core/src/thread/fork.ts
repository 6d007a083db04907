import { HoldpointError } from "../errors.ts";
import type { Json } from "../values.ts";
import type { EventOf, ThreadEvent } from "./events.ts";
import { replay } from "./reduce.ts";
import type { Call } from "./state.ts";

export interface ForkPlan {
  threadId: string;
  at: number;
  /** The last event to copy, counted from 1. */
  seq: number;
  input?: Json;
  by?: string;
  requester?: string;
  newCallId(): string;
}

type Closed = EventOf<"thread_forked">["closed"][number];

/** Builds the log of a new thread that continues from one event of `log`. */
export function forkLog(log: readonly ThreadEvent[], plan: ForkPlan): ThreadEvent[] {
  const { threadId, at, seq, input, by, requester } = plan;
  const original = replay(log.slice(0, seq));
  if (original.rollback) {
    throw new HoldpointError(
      "conflict",
      "This thread's steps were undone when it was cancelled. Start a new thread.",
    );
  }
  const closed: Closed[] = [];
  let copy = JSON.stringify(log.slice(0, seq));
  for (const call of original.calls) {
    const { asked, ...progress } = progressOf(call, log);
    // A call's id is its idempotency key, so a call that may still run in the fork needs a new id. A workflow's step is
    // closed instead, and the code asks for it again once the sign-offs before it have been given in the fork.
    if (asked && !progress.started && input === undefined && call.name === undefined)
      copy = copy.replaceAll(call.id, plan.newCallId());
    else closed.push(progress);
  }
  const [first, ...rest]: [EventOf<"thread_started">, ...ThreadEvent[]] = JSON.parse(copy);
  return [
    { ...first, at, threadId, parent: undefined, replyTo: undefined, trace: undefined, byUser: undefined },
    ...rest,
    { type: "thread_forked", at, by, requester, from: { threadId: original.id, seq }, closed },
    ...(input === undefined ? [] : [{ type: "message_received", at, input, by, requester } as const]),
  ];
}

/** Reads the whole log, because a call that the original ran after the fork point has still taken effect. */
function progressOf({ id }: Call, log: readonly ThreadEvent[]): Closed & { asked: boolean } {
  const progress: Closed & { asked: boolean } = { callId: id, started: false, asked: false };
  for (const event of log) {
    // If `log` is itself a fork, this event is the only record of what its original did with the call.
    if (event.type === "thread_forked")
      Object.assign(
        progress,
        event.closed.find(({ callId }) => callId === id),
      );
    if (!("callId" in event) || event.callId !== id) continue;
    if (event.type === "request_opened") progress.asked = true;
    // A step that failed may have been started again, after a resume.
    if (event.type === "call_started") Object.assign(progress, { started: true, error: undefined });
    if (event.type === "call_succeeded") progress.result = event.result;
    if (event.type === "call_failed") progress.error = event.message;
  }
  return progress;
}
