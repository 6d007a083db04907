import { hasEnded } from "../api/choices.ts";
import { filesNamedIn } from "../files.ts";
import type { EventOf, ThreadEvent } from "../thread/events.ts";
import { hasOpenCalls, type ThreadState } from "../thread/state.ts";
import { startOf, type ThreadChange } from "./change.ts";

// How a parent starts a child thread, and how the child's result gets back to the parent.

export function childStart(
  { id, tenant, metadata, priority, requester, contributors, contributorsSeen, trace, inChat }: ThreadState,
  { at, callId }: EventOf<"call_started">,
  { threadId, agent, input, files, budget }: NonNullable<EventOf<"call_started">["child"]>,
): ThreadChange {
  return startOf({
    type: "thread_started",
    at,
    threadId,
    tenant,
    agent,
    input,
    files,
    metadata,
    priority,
    requester,
    contributors: contributorsSeen ? contributors?.slice(0, contributorsSeen) : undefined,
    parent: { threadId: id, callId, budget },
    trace,
    inChat,
  });
}

/** The result of the parent's call, once the child has ended. */
export function childResult(
  { agent, phase, output = null, error, usage, contributors, files, updatedAt }: ThreadState,
  callId: string,
): ThreadEvent {
  const about = { at: updatedAt, callId, attempt: 1, usage, contributors: contributors?.slice() };
  if (phase === "completed")
    return { type: "call_succeeded", ...about, result: output, files: filesNamedIn(output, files) };
  return {
    type: "call_failed",
    ...about,
    message: error ? `${agent} failed: ${error.message}` : `${agent} was cancelled.`,
    cause: { name: "HoldpointError", code: error?.code ?? "cancelled" },
  };
}

/** A failed thread counts as unfinished if it can still be approved, or has undo steps for a cancel to run. */
export function isUnfinished(state: ThreadState): boolean {
  if (state.phase !== "failed") return !hasEnded(state.phase);
  return hasOpenCalls(state) || state.review !== undefined || state.replay?.undos === true;
}
