import {
  type Call,
  type EventOf,
  isCancelled,
  isWithdrawable,
  limits,
  messageOf,
  type ProposedCall,
  type ThreadEvent,
} from "@holdpoint/core";
import type { Workflow } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { stallReason } from "../code-age.ts";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { type ThreadOutcome, threadFailed } from "../outcome.ts";
import { toWholeJson } from "../to-json.ts";
import type { AskedStep } from "./asked-steps.ts";
import { failureOf } from "./failure.ts";
import type { Pass } from "./pass.ts";
import { type Replay, replayWorkflow } from "./replay.ts";
import { whyUnknown } from "./unknown-steps.ts";

/** Decides how a workflow goes on: with the calls that its code has reached, with its output, or not yet. */
export async function runWorkflow(ctx: EffectContext, workflow: Workflow): Promise<ThreadOutcome> {
  const beganAt = clock.now();
  const replayVersion = ctx.state.replay?.version ?? 0;
  let events: ThreadEvent[];
  try {
    events = eventsOf(ctx, await withShortDeadline(ctx.signal, () => replayWorkflow(ctx, workflow)), beganAt);
  } catch (error) {
    events = [threadFailed("workflow_error", messageOf(error), error)];
  }
  const stops = (event: ThreadEvent): event is EventOf<"thread_failed" | "thread_stalled"> =>
    event.type === "thread_failed" || event.type === "thread_stalled";
  // A thread that is already cancelled has no known undo steps, and so nothing to stop for.
  if (ctx.state.phase === "cancelled" && events.some(stops))
    return { events: [checked(ctx, { version: replayVersion })] };
  return { events: events.map((event) => (stops(event) ? { ...event, replayVersion } : event)) };
}

function eventsOf(ctx: EffectContext, { pass, input, dropped }: Replay, beganAt: number): ThreadEvent[] {
  const { state, history } = ctx;
  const isUndoing = isCancelled(state);
  const ending = isUndoing ? undefined : pass.ending;
  const withdrawn = isUndoing ? [] : state.calls.filter((call) => isGivenUp(call, pass, dropped));
  const open = state.calls.filter((call) => call.phase !== "abandoned" && !withdrawn.includes(call));
  const calls = newCalls(ctx, pass, open);
  const unknown = whyUnknown(ctx, pass, dropped, calls);
  if (unknown) return [{ type: "thread_stalled", at: clock.now(), reason: stallReason(unknown) }];
  if (pass.asked.error) return [threadFailed(pass.asked.error.code, pass.asked.error.message)];

  const listed = (ids: string[]): string[] | undefined => (ids.length > 0 ? ids : undefined);
  const replay = {
    version: state.replay?.version ?? 0,
    withdrawn: listed(withdrawn.map(({ id }) => id)),
    waived: listed(dropped.filter(({ status }) => status === "ended").map(({ callId }) => callId)),
    ended: (ending && withdrawn.length > 0) || undefined,
    noted: pass.undos.noted.length > 0 ? pass.undos.noted : undefined,
    undos: pass.undos.isPending() || open.some(({ undo }) => undo) || undefined,
    input,
    messagesFromStart:
      pass.messagesFromStart === history.messagesFromStart ? undefined : pass.messagesFromStart,
  };
  // A thread fails only once its tools and children have ended. Its requests and timers stay, for a resume.
  if (ending?.how === "threw" && open.every(isOnlyWaiting))
    return [checked(ctx, replay), ...failureOf(ctx, pass, ending.error)];
  const isDone = ending?.how === "returned" && open.length + calls.length === 0;
  if (calls.length === 0 && !isDone) return [checked(ctx, replay)];

  const at = clock.now();
  const text = isDone ? outputOf(ending.value) : "";
  const about = { at, step: state.steps + 1, model: "workflow", messagesSeen: state.messages };
  return [{ type: "step_decided", ...about, text, calls, durationMs: at - beganAt, replay }];
}

function checked({ state }: EffectContext, replay: EventOf<"steps_checked">["replay"]): ThreadEvent {
  return { type: "steps_checked", at: clock.now(), messagesSeen: state.messages, replay };
}

/** Whether the code no longer asks for an open call, or has returned and left it behind. */
function isGivenUp(call: Call, { asked, ending }: Pass, dropped: Replay["dropped"]): boolean {
  const step = asked.byName.get(call.name ?? "");
  const hasReturned = ending?.how === "returned";
  if (!isWithdrawable(call, hasReturned)) return false;
  // After a deploy has put a step before it, the code may yet get to a timer or a request, which should not start over.
  const mayBeReached = call.phase === "away" || (call.request?.isResult && !asked.hasAskedAgain);
  if (!step && mayBeReached && !hasReturned) return dropped.some(({ callId }) => callId === call.id);
  return !step?.isLogged || (hasReturned && (!runsUnawaited(step) || call.phase === "asking"));
}

/** A tool or a child that the code starts and never waits for still runs to its end. */
function runsUnawaited({ isAwaited, request }: AskedStep): boolean {
  return !isAwaited && !request.isHarmless;
}

function isOnlyWaiting({ phase, attempts, childId }: Call): boolean {
  return (phase === "asking" && attempts === 0) || (phase === "away" && childId === undefined);
}

function newCalls(
  { state }: EffectContext,
  { asked, ending, stoppedAt }: Pass,
  open: Call[],
): ProposedCall[] {
  const isWanted = (step: AskedStep): boolean => {
    if (isCancelled(state)) return step.request.undo === true && !open.some(({ undo }) => undo);
    // The code has not seen all that has happened, so nothing may run on what it asks for now.
    if (stoppedAt) return step === stoppedAt || step.request.isHarmless === true;
    return !ending || (ending.how === "returned" && runsUnawaited(step) && !step.record);
  };
  // The code asks for any further calls again when some of these have ended.
  const room = limits.callsPerStep - open.length;
  const steps = [...asked.byName.values()].filter((step) => !step.isLogged && isWanted(step));
  return steps.slice(0, Math.max(0, room)).flatMap((step) => asked.callFor(step) ?? []);
}

function outputOf(returned: unknown): string {
  try {
    return JSON.stringify(toWholeJson(returned, limits.bodyBytes));
  } catch (error) {
    throw new Error(`The workflow's output cannot be stored whole: ${messageOf(error)}. Return less.`);
  }
}
