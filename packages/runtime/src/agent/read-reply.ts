import {
  compiled,
  cut,
  explain,
  isTooDeep,
  type Json,
  limits,
  messageOf,
  type ProviderCall,
  providerCall,
  type ThreadEvent,
  type Usage,
} from "@holdpoint/core";
import { type Model, ModelError } from "@holdpoint/models";
import type { ModelSettings } from "@holdpoint/sdk";
import { clock, newCallId } from "@holdpoint/store/without-redis";
import { z } from "zod";
import { backoffMs } from "../backoff.ts";
import { priced } from "../budgets.ts";
import { asJson } from "../call/parse-args.ts";
import type { EffectContext } from "../effect-context.ts";

// Turns what a model returned or threw into events.

export interface ModelAttempt {
  step: number;
  model: Model;
  settings: ModelSettings;
  beganAt: number;
  /** The text that has been streamed so far. */
  text: string;
}

/** Usage is clamped, because a negative figure would refill a budget, and a sum that overflows cannot be stored. */
const amount = z.number().transform((given) => Math.min(Math.max(given, 0), 1e12));
export const reportedUsage = z.object({
  inputTokens: amount,
  outputTokens: amount,
  cachedTokens: amount.optional(),
  cacheWriteTokens: amount.optional(),
  reasoningTokens: amount.optional(),
  costUsd: amount.optional(),
});

/**
 * Converts a value to exactly what will be stored, so that the worker acts on the same value. One that cannot be stored
 * is refused here, because otherwise its commit would fail and the model would be asked again for ever.
 */
const storable = z
  .unknown()
  .transform(asJson)
  .refine((value) => value !== undefined, "Expected plain JSON") as z.ZodType<Json>;

const modelReply = z.object({
  text: z.string(),
  calls: z.array(z.object({ providerId: z.string().optional(), tool: z.string(), args: storable })),
  finish: z.enum(["complete", "truncated", "refused"]).optional(),
  usage: reportedUsage.optional(),
  opaque: storable.optional(),
  providerCalls: z.array(providerCall.extend({ args: storable })).optional(),
});

/** Errors are recognised by their shape, because a config file may have loaded a second copy of the class. */
const modelError = z.object({
  name: z.literal("ModelError"),
  kind: z.enum(["transient", "rate_limited", "bad_call", "overflow", "permanent"]),
  retryAfterMs: z.number().optional().catch(undefined),
});

/** How many tries a step gets, for each kind of error, before the thread fails. Ten take about three minutes. */
const tries = {
  transient: 10,
  rate_limited: 30,
  bad_call: 3,
  overflow: 6,
  permanent: 1,
  truncated: 1,
  refused: 1,
};
const triesBeforeFallback = 3;
/** If a model cannot be tried again within this time, the next fallback model is used instead. */
export const maxWaitBeforeFallbackMs = 10_000;

export function readReply(ctx: EffectContext, attempt: ModelAttempt, returned: unknown): ThreadEvent[] {
  const parsed = compiled(modelReply).safeParse(returned);
  if (!parsed.success)
    return readFailure(ctx, attempt, `The model's reply is not valid: ${explain(parsed.error)}.`);
  const { text, calls, finish, opaque, providerCalls } = parsed.data;
  const used = priced(parsed.data.usage, attempt.settings);
  const fail = (code: keyof typeof tries, message: string): ThreadEvent[] => {
    return failure(ctx, { ...attempt, text }, { code, message, usage: used, providerCalls });
  };

  if (finish === "refused") return fail("refused", `The model refused${text ? `: ${text}` : "."}`);
  if (finish === "truncated") {
    return fail(
      "truncated",
      "The model's reply was cut short, so none of it ran. Raise maxOutputTokens, then resume.",
    );
  }
  if (calls.length > limits.callsPerStep) {
    return fail(
      "bad_call",
      `${calls.length} calls in one step are too many. Make at most ${limits.callsPerStep}.`,
    );
  }
  if (calls.some(({ args }) => isTooDeep(args) || JSON.stringify(args).length > limits.argumentsLength)) {
    return fail(
      "bad_call",
      `Arguments may be ${limits.argumentsLength} characters long and ${limits.jsonDepth} levels deep.`,
    );
  }
  const at = clock.now();
  return [
    {
      type: "step_decided",
      at,
      step: attempt.step,
      model: attempt.model.name,
      provider: attempt.model.provider,
      text,
      providerCalls,
      usage: used,
      opaque,
      messagesSeen: ctx.state.messages,
      calls: calls.map((call) => ({ id: newCallId(), ...call })),
      durationMs: at - attempt.beganAt,
    },
  ];
}

export function readFailure(ctx: EffectContext, attempt: ModelAttempt, thrown: unknown): ThreadEvent[] {
  const { kind, retryAfterMs } = modelError.safeParse(thrown).data ?? new ModelError("permanent", "");
  return failure(ctx, attempt, { code: kind, message: messageOf(thrown), retryAfterMs });
}

interface Cause {
  code: keyof typeof tries;
  message: string;
  usage?: Usage;
  providerCalls?: ProviderCall[];
  retryAfterMs?: number;
}

function failure(
  { agent, state, host }: EffectContext,
  { step, model, text }: ModelAttempt,
  cause: Cause,
): ThreadEvent[] {
  const { code } = cause;
  const at = clock.now();
  const failures = state.next.failures + 1;
  const error = { code, message: cut(cause.message, limits.errorLength) };
  const failed = {
    type: "step_failed",
    at,
    step,
    model: model.name,
    error,
    text: text || undefined,
    providerCalls: cause.providerCalls,
    usage: cause.usage,
  } as const;
  const retryAt =
    code === "bad_call" || code === "overflow" ? at : at + backoffMs(failures, cause.retryAfterMs);
  if (code === "rate_limited") host.coolDowns.begin(model.name, retryAt);

  // A refused or truncated reply does not mean that the model is down, so it does not cause a fallback.
  const hasFallback =
    state.next.model + 1 < agent.models.length && code !== "refused" && code !== "truncated";
  const staysDown =
    failures >= Math.min(tries[code], triesBeforeFallback) || retryAt - at > maxWaitBeforeFallbackMs;
  if (hasFallback && staysDown) return [{ ...failed, fallBack: true }];
  if (failures < tries[code]) return [{ ...failed, retryAt }];
  return [failed, { type: "thread_failed", at, error }];
}
