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
import { check, jsonSchemaOf, StepError, type Steps, signalOptions } from "@holdpoint/sdk";
import { askFromCode, type SignalWait, signalSchemaOf } from "../call/built-ins.ts";
import { asJson, violationOf } from "../call/parse-args.ts";
import type { EffectContext } from "../effect-context.ts";
import { fromMarkedJson } from "../to-json.ts";

/** What one kind of step asks for, when a stored step is the same one, and how its result is read. */
export interface StepRequest<Value> {
  tool: string;
  undo?: boolean;
  /** The step has no side effects, so it can be taken again under the same name. */
  isHarmless?: boolean;
  /** `earlier` is what the log has under the same name. It has `refused` if its result did not fit the schema. */
  args(contributors: readonly string[], earlier?: { record: StepRecord; refused?: string }): unknown;
  isSame(storedArgs: Json): boolean;
  /** Whether the result of the same step can still be relied on. */
  stillHolds?(record: StepRecord): boolean;
  /** Says why a result does not fit the step's schema, if it does not. */
  violationIn?(result: StepResult): Promise<string | undefined>;
  read(result: StepResult, record: StepRecord): Value | Promise<Value>;
}

type Take = <Value>(name: string, request: StepRequest<Value>) => Promise<Value>;

export function callRequest<Value>(name: string, tool: string, args: unknown): StepRequest<Value> {
  // A copy, because the code may change the object before the call is proposed.
  const given = asJson(args ?? {});
  return {
    tool,
    args: () => given ?? args,
    isSame: (stored) => sameJson(stored, given),
    read: (result) => valueIn(result, name),
  };
}

/** Builds the steps that a workflow's code can take. `askRule` is the workflow's rule, or the error that it threw. */
export function stepsOf(
  { state }: EffectContext,
  askRule: AskRule | Error,
  take: Take,
): Omit<Steps, "undo" | "rollBack"> {
  const withDefaults = <Given extends AskRule>(rule: Given): Given => {
    if (!(askRule instanceof Error)) return { ...askRule, ...rule };
    if (rule.from) return rule;
    throw askRule;
  };

  return {
    agent: (name, agent, input) => take(name, callRequest(name, agent.name, { input })),
    tool: (name, tool, args) => take(name, callRequest(name, tool.name, args)),
    call: (name, tool, args) =>
      take(name, {
        ...callRequest(name, tool.name, args),
        read: (result, { final }) => ({
          result: valueIn<never>(result, name),
          args: structuredClone(final.args) as never,
          approval: structuredClone(final.approval),
        }),
      }),
    sleep: (name, time) =>
      take(name, {
        tool: "step.sleep",
        // A duration is often worked out from the clock, so it is read only for a sleep that has yet to begin.
        args: () => ({ duration: `${Math.ceil(toMs(duration.parse(time)))}ms` }),
        isHarmless: true,
        isSame: () => true,
        read: (result) => void valueIn(result, name),
      }),
    waitFor: (name, options) =>
      take(name, {
        tool: "step.waitFor",
        isHarmless: true,
        args(_, earlier): SignalWait {
          check(signalOptions, options, "Its options");
          const { signal, schema, timeout } = options;
          return {
            signal,
            schema: schema && signalSchemaOf(schema),
            timeoutMs: timeout === undefined ? undefined : toMs(timeout),
            until: earlier?.refused
              ? earlier.record.timer?.wakeAt
              : inheritedDeadline(earlier?.record, signal),
            refused: earlier?.refused,
          };
        },
        isSame: (stored) => isJsonObject(stored) && stored.signal === options.signal,
        violationIn: async ({ value }) =>
          options.schema && isJsonObject(value) ? violationOf(options.schema, value.data ?? null) : undefined,
        read(result) {
          // A wait that has timed out has a sentence as its result.
          if (!isJsonObject(result.value)) return void valueIn(result, name);
          const data = structuredClone(result.value.data);
          return options.schema ? options.schema.parseAsync(data) : (data as never);
        },
      }),
    ask: (name, message, { answer, ...rule } = {}) =>
      take(name, {
        tool: "step.ask",
        isHarmless: true,
        args(_, earlier) {
          check(optionsRule, rule, "Its rule");
          const schema = answer && jsonSchemaOf(answer);
          return { message, schema, rule: ruleOf(withDefaults(rule)), refused: earlier?.refused };
        },
        isSame: (stored) => hasMessage(stored, message),
        violationIn:
          answer && (async ({ value }) => (value === undefined ? undefined : violationOf(answer, value))),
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
        read({ verdict, text = "", kind }) {
          if (!verdict) throw new StepError(name, text, { kind });
          const { decision, by, comment, option } = verdict;
          return { approved: decision === "approve", by: [...by], comment, option };
        },
      }),
  };
}

/** A wait that goes on after a refused signal keeps its deadline, even if a deploy withdrew it before it had started. */
function inheritedDeadline(record: StepRecord | undefined, signal: string): number | undefined {
  if (record?.status !== "dropped" || !isJsonObject(record.args)) return undefined;
  const { signal: earlier, until } = record.args;
  return earlier === signal && typeof until === "number" ? until : undefined;
}

function hasMessage(storedArgs: Json, message: string): boolean {
  return isJsonObject(storedArgs) && storedArgs.message === message;
}

/** Format 1 stored an object or a list that was too long as the start of its JSON, followed by this marker. */
const cutMarker = /… \[cut: \d+ more characters\]$/;

function valueIn<Value>({ value, text = "", kind, cause }: StepResult, name: string): Value {
  if (value === undefined) throw new StepError(name, text, { kind, cause: cause && { ...cause } });
  const lost = (why: string): StepError =>
    new StepError(
      name,
      `The call took effect, but its result could not be kept whole: ${why}. Make the tool return less.`,
      { kind: "lost" },
    );
  if (typeof value === "string" && /^[[{]/.test(value) && cutMarker.test(value.slice(-50)))
    throw lost("it was cut");
  return fromMarkedJson(value, lost) as Value;
}
