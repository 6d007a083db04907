import {
  contributorsOf,
  cut,
  explain,
  isTooDeep,
  type Json,
  limits,
  messageOf,
  ruleOf,
  type ThreadEvent,
  whyNotCovered,
} from "@holdpoint/core";
import type { Agent } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { withAudience } from "../audience.ts";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { requestOpened, type ThreadOutcome, threadFailed } from "../outcome.ts";
import { contextOf } from "../thread-context.ts";
import { stackOf } from "../thrown.ts";
import { toWholeJson } from "../to-json.ts";

/** Accepts a step without calls as the thread's output, holds it for review, or sends it back to the model. */
export async function checkOutput(ctx: EffectContext, text: string): Promise<ThreadOutcome> {
  const events = await verdictOn(ctx, text);
  return { events: events.map((event) => ({ ...event, draftStep: ctx.state.steps })) };
}

async function verdictOn(ctx: EffectContext, text: string): Promise<ThreadEvent[]> {
  const { state } = ctx;
  const { definition } = ctx.agent;
  const agent = definition.kind === "agent" ? definition : undefined;
  let output: Json = text;
  try {
    if (!agent || agent.output || agent.checkOutput)
      output = await withShortDeadline(ctx.signal, () => checkedOutput(ctx, text));
  } catch (error) {
    const message = cut(messageOf(error), limits.errorLength);
    const refused: ThreadEvent = { type: "output_refused", at: clock.now(), message, stack: stackOf(error) };
    // Only an agent gets another try. A workflow would return the same output again.
    if (agent && (state.repairs ?? 0) < (agent.maxRepairs ?? 3)) return [refused];
    return [refused, threadFailed("invalid_output", `The answer was not accepted. ${message}`)];
  }
  const completed: ThreadEvent = { type: "thread_completed", at: clock.now(), output };
  if (!agent?.review) return [completed];
  return withShortDeadline(ctx.signal, () => reviewNeededFor(ctx, agent, output)).then(
    (opened) => [opened ?? completed],
    (error: unknown) => [
      threadFailed("bad_rule", `The review could not be asked for: ${messageOf(error)}`, error),
    ],
  );
}

/**
 * Returns the event that opens a review, unless an earlier approval still covers the output. A deploy since then may
 * have changed the rule, or what the output's schema makes of the draft.
 */
async function reviewNeededFor(
  { state }: EffectContext,
  { review, ask }: Agent,
  output: Json,
): Promise<ThreadEvent | undefined> {
  const context = contextOf(state);
  const given = await withAudience(typeof review === "object" ? review : ask, context, context);
  const rule = ruleOf(given, contributorsOf(state, state.contributorsSeen ?? 0));
  const text = typeof output === "string" ? output : JSON.stringify(output, null, 2);
  const message = `${state.agent} wants to give this answer:\n\n${text}`;
  if (state.review?.approved && whyNotCovered(state.review, { shown: message, rule }) === undefined)
    return undefined;
  return requestOpened(
    state,
    { review: true },
    { kind: "approval", subject: "Review an answer", message, rule },
  );
}

async function checkedOutput({ agent: { definition }, state }: EffectContext, text: string): Promise<Json> {
  let value: unknown = definition.output || definition.kind === "workflow" ? parseLoosely(text) : text;
  if (isTooDeep(value)) throw new Error(`It nests deeper than ${limits.jsonDepth} levels.`);
  if (definition.output) {
    const parsed = await definition.output.safeParseAsync(value);
    if (!parsed.success) throw new Error(`It must be JSON that fits the schema: ${explain(parsed.error)}.`);
    value = parsed.data;
  }
  const output = toWholeJson(value, Infinity);
  const reason = definition.kind === "agent" && (await definition.checkOutput?.(value, contextOf(state)));
  if (typeof reason === "string") throw new Error(reason);
  return output;
}

function parseLoosely(text: string): unknown {
  try {
    return JSON.parse(text.trim().replace(/^```(?:json)?\s|```$/g, ""));
  } catch {
    return text;
  }
}
