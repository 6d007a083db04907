import { priority, type ThreadEvent } from "@holdpoint/core";
import { type Model, ModelError, type ModelReply } from "@holdpoint/models";
import { clock } from "@holdpoint/store/without-redis";
import { withDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import type { ThreadOutcome } from "../outcome.ts";
import { type ModelAttempt, maxWaitBeforeFallbackMs, readFailure, reportedUsage } from "./read-reply.ts";
import { TextStream } from "./text-stream.ts";

/** A backstop for a model that has no timeout of its own. */
const longestStepMs = 60 * 60_000;

/** A rough estimate, which avoids the need for a tokenizer. */
export const charactersPerToken = 4;

export interface ModelCall {
  step: number;
  /** Distinguishes this use of the model from others in the same step. */
  purpose: "step" | "summary";
  /** The size of what is sent, in characters. */
  size: number;
  ask(model: Model, signal: AbortSignal, onText: (delta: string) => void): Promise<ModelReply>;
  read(attempt: ModelAttempt, reply: unknown): ThreadEvent[];
}

/** Makes one request to the thread's model, or to a fallback, within the fleet's rate limits. */
export async function askModel(ctx: EffectContext, call: ModelCall): Promise<ThreadOutcome> {
  const { agent, state } = ctx;
  const { coolDowns, limiter } = ctx.host;
  const { step } = call;
  const remaining = agent.models.slice(Math.min(state.next.model, agent.models.length - 1));
  const chosen =
    remaining.find(({ model }) => coolDowns.endOf(model.name) < clock.now() + maxWaitBeforeFallbackMs) ??
    remaining[0];
  if (!chosen) throw new Error("An agent was loaded without a model.");
  const { model, settings } = chosen;
  const limited = (why: string, waitUntil: number): ThreadOutcome => {
    return {
      events: [{ type: "step_limited", at: clock.now(), step, message: `${model.name} ${why}.` }],
      waitUntil,
    };
  };
  const coolUntil = coolDowns.endOf(model.name);
  if (coolUntil > clock.now()) {
    // Retries are spread out, higher priorities first, so that the whole fleet does not retry at the same moment.
    const spreadMs = (priority.options.indexOf(state.priority) + Math.random()) * 250;
    return limited("asked the fleet to slow down", coolUntil + Math.ceil(spreadMs));
  }

  const admission = await limiter.take({
    name: `model ${model.name}`,
    thread: state,
    use: [state.id, state.createdAt, call.purpose, step, state.next.failures].join("."),
    // A step that is tried again after a crash, a cancel or a resume is another request to the provider.
    countsAgain: true,
    perMinute: settings.requestsPerMinute,
    tokensPerMinute: settings.tokensPerMinute,
    inFlight: settings.inFlight,
    tokens: Math.ceil(call.size / charactersPerToken),
  });
  if ("waitMs" in admission) return limited("is at its limit", clock.now() + admission.waitMs);

  const stream = new TextStream(ctx, step);
  const beganAt = clock.now();
  const ending = await withDeadline(longestStepMs, ctx.signal, ({ signal }) =>
    call.ask(model, signal, (delta) => stream.add(delta)),
  );
  stream.end();
  const usage = ending.how === "returned" ? reportedUsage.safeParse(ending.value?.usage).data : undefined;
  admission.release(usage && usage.inputTokens + usage.outputTokens);

  const attempt: ModelAttempt = { step, model, settings, beganAt, text: stream.text };
  switch (ending.how) {
    case "returned":
      return { events: call.read(attempt, ending.value) };
    case "threw":
      return { events: readFailure(ctx, attempt, ending.error) };
    case "timeout":
      return { events: readFailure(ctx, attempt, new ModelError("transient", "No reply within an hour.")) };
    case "aborted":
      return {
        events: stream.text ? [{ type: "step_interrupted", at: clock.now(), step, text: stream.text }] : [],
      };
  }
}
