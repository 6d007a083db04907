import type { StepRecord, ThreadEvent, ThreadState } from "@holdpoint/core";
import { decideCall } from "./call/decide-call.ts";
import { withShortDeadline } from "./deadline.ts";
import type { EffectContext } from "./effect-context.ts";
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
  if (step.lacksConsent) {
    // Going past a person's "no" needs more than the time of a deploy: the code must still name the step.
    return (
      deployed.since > step.code && definition.kind === "workflow" && names(String(definition.run), step.name)
    );
  }
  // A fingerprint misses a change in a function that the workflow calls. Then a worker that started later is newer.
  return deployed.since === step.code ? deployed.startedAt > step.at : deployed.since > step.code;
}

/** Whether source code has this name as a string, or as a template that ends in a number, as a loop's steps do. */
function names(source: string, name: string): boolean {
  const stem = name.replace(/\d+$/, "");
  const literals = [
    `"${name}"`,
    `'${name}'`,
    `\`${name}\``,
    ...(stem && stem !== name ? [`\`${stem}\${`] : []),
  ];
  return literals.some((literal) => source.includes(literal));
}

/** The tools that a thread has called, each with whether people have refused a call of it. */
export function toolsUsed(log: readonly ThreadEvent[]): Map<string, boolean> {
  const calls = new Map<string, { tool: string; isRefused?: boolean }>();
  const requests = new Map<string, string | undefined>();
  for (const event of log) {
    if (event.type === "step_decided") for (const { id, tool } of event.calls) calls.set(id, { tool });
    // A model may name a tool that no version has.
    if (event.type === "call_denied") calls.delete(event.callId);
    if (event.type === "request_opened") requests.set(event.requestId, event.callId);
    if (event.type === "request_settled" && ["reject", "expire"].includes(event.verdict.decision))
      Object.assign(calls.get(requests.get(event.requestId) ?? "") ?? {}, { isRefused: true });
  }
  const used = new Map<string, boolean>();
  for (const { tool, isRefused = false } of calls.values()) used.set(tool, used.get(tool) || isRefused);
  return used;
}

/** For code that is older than the thread: says what it does not know about the tools that the thread has used. */
export async function unknownTool(
  ctx: EffectContext,
  used: Map<string, boolean>,
): Promise<string | undefined> {
  const missing = [...used.keys()].find((name) => !ctx.agent.tools.has(name));
  if (missing) return `is older, and has no tool "${missing}", which the thread has called`;
  for (const call of ctx.state.calls) {
    if (call.phase !== "proposed" || call.approval || call.attempts > 0 || !used.get(call.tool)) continue;
    // A check that throws denies the call, which is safe.
    const decided = await withShortDeadline(ctx.signal, () => decideCall(ctx, call)).catch(() => undefined);
    if (decided?.decision === "run")
      return `is older, and would run "${call.tool}" unasked, which people have refused in this thread`;
  }
  return undefined;
}

export function stallReason(why: string): string {
  return `It waits for a worker that knows what it has done. The code that last had it ${why}. Deploy code that knows, or have an admin resume the thread to go on without.`;
}
