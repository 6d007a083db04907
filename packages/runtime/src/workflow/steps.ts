import {
  type AskRule,
  approvalRule,
  duration,
  isJsonObject,
  type Json,
  optionsRule,
  ruleOf,
  type StepRecord,
  type StepResult,
  sameJson,
  toMs,
  whyNotCovered,
} from "@holdpoint/core";
import { check, jsonSchemaOf, StepError, type Steps } from "@holdpoint/sdk";
import { askFromCode } from "../call/built-ins.ts";
import { asJson } from "../call/parse-args.ts";
import type { EffectContext } from "../effect-context.ts";
import { fromMarkedJson } from "../to-json.ts";

/** What one kind of step asks for, when a stored step is the same one, and how its result is read. */
export interface StepRequest<Value> {
  tool: string;
  /** The step has no side effects, so it can be taken again under the same name. */
  isHarmless?: boolean;
  args(contributors: readonly string[]): unknown;
  isSame(storedArgs: Json): boolean;
  /** Whether the result of the same step can still be relied on. */
  stillHolds?(record: StepRecord): boolean;
  read(result: StepResult, record: StepRecord): Value | Promise<Value>;
}

type Take = <Value>(name: string, request: StepRequest<Value>) => Promise<Value>;

/** Builds the `step` object for a workflow's code. `askRule` is the workflow's rule, or the error that it threw. */
export function stepsOf({ state }: EffectContext, askRule: AskRule | Error, take: Take): Steps {
  const withDefaults = <Given extends AskRule>(rule: Given): Given => {
    if (!(askRule instanceof Error)) return { ...askRule, ...rule };
    if (rule.from) return rule;
    throw askRule;
  };
  const run = <Value>(
    name: string,
    tool: string,
    args: unknown,
    read: StepRequest<Value>["read"],
  ): Promise<Value> =>
    take(name, { tool, args: () => args, isSame: (stored) => sameJson(stored, asJson(args ?? {})), read });

  return {
    agent: (name, agent, input) => run(name, agent.name, { input }, (result) => valueIn<never>(result, name)),
    tool: (name, tool, args) => run(name, tool.name, args, (result) => valueIn<never>(result, name)),
    call: (name, tool, args) =>
      run(name, tool.name, args, (result, { final }) => ({
        result: valueIn<never>(result, name),
        args: structuredClone(final.args) as never,
        approval: structuredClone(final.approval),
      })),
    sleep: (name, time) =>
      take(name, {
        tool: "step.sleep",
        // A duration is often worked out from the clock, so it is read only for a sleep that has yet to begin.
        args: () => ({ duration: `${Math.ceil(toMs(duration.parse(time)))}ms` }),
        isHarmless: true,
        isSame: () => true,
        // A sleep that was cut short by a cancel or a fork starts again.
        stillHolds: ({ result, isActedOn }) => result?.value !== undefined || isActedOn,
        read: (result) => void valueIn(result, name),
      }),
    ask: (name, message, { answer, ...rule } = {}) =>
      take(name, {
        tool: "step.ask",
        isHarmless: true,
        args() {
          check(optionsRule, rule, "Its rule");
          return { message, schema: answer && jsonSchemaOf(answer), rule: ruleOf(withDefaults(rule)) };
        },
        isSame: (stored) => hasMessage(stored, message),
        read: (result) => (answer ? answer.parseAsync(valueIn(result, name)) : valueIn(result, name)),
      }),
    approve: (name, message, rule = {}) =>
      take(name, {
        tool: "step.approve",
        isHarmless: true,
        args(contributors) {
          check(approvalRule, rule, "Its rule");
          return { message, rule: ruleOf(withDefaults(rule), contributors) };
        },
        isSame: (stored) => hasMessage(stored, message),
        stillHolds({ args, threadId, contributors, result }) {
          if (result?.verdict?.decision !== "approve") return true;
          const given = askFromCode.parse(args);
          const consent = { threadId, shown: given.message, rule: given.rule, by: result.verdict.by };
          // These are the contributors as of the sign-off. Anyone who wrote to the thread later had no part in its
          // text.
          const proposal = {
            threadId: state.id,
            shown: message,
            rule: ruleOf(withDefaults(rule), contributors),
          };
          return whyNotCovered(consent, proposal) === undefined;
        },
        read({ verdict, text }) {
          if (!verdict) throw new StepError(name, text);
          const { decision, by, comment, option } = verdict;
          return { approved: decision === "approve", by: [...by], comment, option };
        },
      }),
  };
}

function hasMessage(storedArgs: Json, message: string): boolean {
  return isJsonObject(storedArgs) && storedArgs.message === message;
}

/** Format 1 stored an object or a list that was too long as the start of its JSON, followed by this marker. */
const cutMarker = /… \[cut: \d+ more characters\]$/;

function valueIn<Value>({ value, text }: StepResult, name: string): Value {
  if (value === undefined) throw new StepError(name, text);
  const lost = (why: string): StepError =>
    new StepError(
      name,
      `The call took effect, but its result could not be kept whole: ${why}. Make the tool return less.`,
    );
  if (typeof value === "string" && /^[[{]/.test(value) && cutMarker.test(value.slice(-50)))
    throw lost("it was cut");
  return fromMarkedJson(value, lost) as Value;
}
