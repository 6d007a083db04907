import type { StepRecord, ThreadEvent, ThreadState } from "@holdpoint/core";
import type { LoadedAgent } from "./load-agents.ts";

// Code that does not know a step or a tool is either newer, and has dropped it on purpose, or older, and would act as
// if it had never happened. Only newer code may go on. The age of code is the time at which the fleet first saw its
// fingerprint, so a version that is deployed again is as old as it was.

export function isOlderThanThread({ deployed }: LoadedAgent, state: ThreadState): boolean {
  return deployed.since < (state.code ?? 0);
}

/** What a step's event stores as `code`. */
export function codeToStore({ deployed: { since } }: LoadedAgent, state: ThreadState): number | undefined {
  return since === (state.code ?? 0) ? undefined : since;
}

/** Whether this code may go on with a thread although it has not asked for one of that thread's steps. */
export function mayIgnore({ deployed, definition }: LoadedAgent, step: StepRecord): boolean {
  if (step.isWaived) return true;
  if (step.lacksConsent) {
    // Going past a person's "no" needs more than the time of a deploy: the code must still name the step.
    const stem = step.name.replace(/\d.*/s, "").trim();
    return (
      deployed.since > step.code && definition.kind === "workflow" && String(definition.run).includes(stem)
    );
  }
  // A fingerprint misses a change in a function that the workflow calls. Then a worker that started later is newer.
  return deployed.since === step.code ? deployed.startedAt > step.at : deployed.since > step.code;
}

/** For code that is older than the thread: names a tool that the thread has used, and that this code does not know. */
export function unknownTool(
  { tools, definition }: LoadedAgent,
  log: readonly ThreadEvent[],
): string | undefined {
  const calls = new Map<string, { tool: string; isRejected?: boolean }>();
  const requests = new Map<string, string | undefined>();
  for (const event of log) {
    if (event.type === "step_decided") for (const { id, tool } of event.calls) calls.set(id, { tool });
    // A model may name a tool that no version has.
    if (event.type === "call_denied") calls.delete(event.callId);
    if (event.type === "request_opened") requests.set(event.requestId, event.callId);
    if (event.type === "request_settled" && ["reject", "expire"].includes(event.verdict.decision))
      Object.assign(calls.get(requests.get(event.requestId) ?? "") ?? {}, { isRejected: true });
  }
  for (const { tool: name, isRejected } of calls.values()) {
    const tool = tools.get(name);
    if (!tool) return `has no tool "${name}", which the thread has called`;
    if (isRejected && tool.kind === "tool" && !tool.approval && !definition.policy)
      return `would run "${name}" unasked, which people have refused in this thread`;
  }
  return undefined;
}

export function stallReason(why: string): string {
  return `It waits for a worker that knows what it has done. The code that last had it ${why}. Deploy code that knows, or have an admin resume the thread to go on without.`;
}
