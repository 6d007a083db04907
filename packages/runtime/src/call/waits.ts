import { type Call, messageOf, signalFor, wording } from "@holdpoint/core";
import { clock } from "@holdpoint/store/without-redis";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import type { ThreadOutcome } from "../outcome.ts";
import { toJson } from "../to-json.ts";
import { violationOf } from "./parse-args.ts";

/** Ends a sleep, or a wait whose signal has not come in time. */
export function wakeCall({ id: callId, signal }: Call): ThreadOutcome {
  const result = signal ? wording.noSignal : wording.slept;
  return { events: [{ type: "call_succeeded", at: clock.now(), callId, attempt: 1, result }] };
}

/** Gives a wait the oldest signal that is meant for it. */
export async function takeSignal(ctx: EffectContext, call: Call): Promise<ThreadOutcome> {
  const signal = signalFor(ctx.state, call);
  if (!signal) throw new Error("A signal was to be taken, but none is kept.");
  const { data, at: signalAt } = signal;
  const tool = ctx.agent.tools.get(call.tool);
  const schema = tool?.kind === "wait" ? tool.data : undefined;
  const message =
    schema && (await withShortDeadline(ctx.signal, () => violationOf(schema, data)).catch(messageOf));
  const about = { at: clock.now(), callId: call.id };
  if (message) return { events: [{ type: "signal_refused", ...about, message }] };
  // A workflow's schema is in its code, which checks the data when it is given it.
  const result = call.name === undefined ? toJson(data) : { data };
  return { events: [{ type: "call_succeeded", ...about, attempt: 1, result, signalAt }] };
}
