import type { ThreadEvent, Verdict } from "@holdpoint/core";
import type { TestCall } from "../test-thread.ts";

/** A thread's calls in the order in which they were proposed, each followed by those of its child. */
export function callsOf(threadId: string, logOf: (threadId: string) => readonly ThreadEvent[]): TestCall[] {
  const calls = new Map<string, TestCall>();
  const children = new Map<string, string>();
  const asked = new Map<string, { callId?: string; gates: boolean }>();
  const update = (callId = "", change: Partial<TestCall>): void =>
    void Object.assign(calls.get(callId) ?? {}, change);
  let agent = "";

  for (const event of logOf(threadId)) {
    // A step that a workflow has stopped waiting for is left out, unless a child had begun it.
    for (const id of ("replay" in event && event.replay?.withdrawn) || [])
      if (!children.has(id)) calls.delete(id);
    switch (event.type) {
      case "thread_started":
        agent = event.agent;
        break;
      case "step_decided":
        for (const { id, tool, args, name: step } of event.calls)
          calls.set(id, { agent, tool, args, step, status: "pending" });
        break;
      case "call_started":
        if (event.child) children.set(event.callId, event.child.threadId);
        break;
      case "call_succeeded":
        update(event.callId, { status: "succeeded", result: event.result });
        break;
      case "call_failed":
      case "call_denied":
        update(event.callId, {
          status: event.type === "call_failed" ? "failed" : "denied",
          error: event.message,
        });
        break;
      case "call_reconciled":
        update(event.callId, changeFromVerdict(event.verdict, true));
        break;
      case "request_opened":
        asked.set(event.requestId, { callId: event.callId, gates: event.ask.call !== undefined });
        break;
      case "request_settled": {
        const request = asked.get(event.requestId);
        if (request) update(request.callId, changeFromVerdict(event.verdict, request.gates));
        break;
      }
    }
  }
  return [...calls].flatMap(([id, call]) => {
    const child = children.get(id);
    return child === undefined ? [call] : [call, ...callsOf(child, logOf)];
  });
}

function changeFromVerdict(
  { decision, args, result, text, comment }: Verdict,
  gates: boolean,
): Partial<TestCall> {
  switch (decision) {
    case "approve":
      if (!gates) return { status: "succeeded" };
      return args === undefined ? {} : { args };
    case "answer":
    case "done":
      return { status: "succeeded", result: result === undefined ? text : result };
    case "failed":
      return { status: "failed", error: comment };
    case "reject":
      return { status: "rejected" };
    case "expire":
      return { status: "expired" };
    case "retry":
      return {};
  }
}
