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

/** The log of a new thread that goes on from one event of `log`. */
export function forkLog(log: readonly ThreadEvent[], plan: ForkPlan): ThreadEvent[] {
  const { threadId, at, seq, input, by, requester } = plan;
  const original = replay(log.slice(0, seq));
  const closed: Closed[] = [];
  let copy = JSON.stringify(log.slice(0, seq));
  for (const call of original.calls) {
    const { asked, ...fate } = fateOf(call, log);
    // A call's id is its idempotency key, so one that may yet run here needs an id of its own. A workflow's step is
    // closed instead, and its code asks for it again once the sign-offs before it have been given in this thread.
    if (asked && !fate.started && input === undefined && call.name === undefined)
      copy = copy.replaceAll(call.id, plan.newCallId());
    else closed.push(fate);
  }
  const [first, ...rest]: [EventOf<"thread_started">, ...ThreadEvent[]] = JSON.parse(copy);
  return [
    { ...first, at, threadId, parent: undefined, replyTo: undefined, trace: undefined },
    ...rest,
    { type: "thread_forked", at, by, requester, from: { threadId: original.id, seq }, closed },
    ...(input === undefined ? [] : [{ type: "message_received", at, input, by, requester } as const]),
  ];
}

/** From the whole log: what the original went on to do has happened, in the fork's world too. */
function fateOf({ id }: Call, log: readonly ThreadEvent[]): Closed & { asked: boolean } {
  const fate: Closed & { asked: boolean } = { callId: id, started: false, asked: false };
  for (const event of log) {
    // In a fork, this is all that is left of what its own original did.
    if (event.type === "thread_forked")
      Object.assign(
        fate,
        event.closed.find(({ callId }) => callId === id),
      );
    if (!("callId" in event) || event.callId !== id) continue;
    if (event.type === "request_opened") fate.asked = true;
    if (event.type === "call_started") fate.started = true;
    if (event.type === "call_succeeded") fate.result = event.result;
    if (event.type === "call_failed") fate.error = event.message;
  }
  return fate;
}
