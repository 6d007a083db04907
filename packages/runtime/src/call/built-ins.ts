import {
  type Ask,
  ask,
  cut,
  duration,
  type JsonObject,
  jsonObject,
  limits,
  namesOf,
  type OptionsRule,
  optionList,
  ruleOf,
  searchHumans,
  type ThreadState,
  toMs,
} from "@holdpoint/core";
import {
  type Agent,
  defineTool,
  jsonSchemaOf,
  type Question,
  type Runnable,
  type Tool,
  type Wait,
} from "@holdpoint/sdk";
import { z } from "zod";
import { askRuleOf, withAudience } from "../audience.ts";
import type { Host } from "../host.ts";
import { contextOf } from "../thread-context.ts";

// The calls that the runtime carries out itself: asking a person, sleeping, waiting for a signal, and running a child thread.

type Described = Pick<Tool, "name" | "description" | "parameters">;

export type BuiltIn = Described &
  (
    | { kind: "request"; ask(args: unknown, state: ThreadState): Ask | Promise<Ask>; answer?: z.ZodType }
    | { kind: "sleep" }
    | { kind: "wait"; wait(args: unknown): SignalWait; data?: z.ZodType }
    | { kind: "child" }
  );

const question = z.object({
  question: z.string().min(1).describe("What you need to know, with enough context"),
});

/**
 * If the rule names nobody, a thread that began as a conversation or a chat asks its requester there. The
 * `webhook` and `a2h` routes do not count, because they only receive results.
 */
function questionFor({ requester, replyTo, inChat }: ThreadState, text: string, rule: OptionsRule): Ask {
  const message = cut(text, limits.answerLength);
  const conversation = replyTo?.find(({ channel }) => channel !== "webhook" && channel !== "a2h");
  if (rule.from || !(conversation || inChat) || requester === undefined)
    return { kind: "question", message, rule: ruleOf(rule) };
  const recipients = conversation && [{ humanId: requester, routes: [conversation] }];
  return { kind: "question", message, rule: ruleOf({ ...rule, from: [requester] }), recipients };
}

export function askHuman(agent: Agent, host: Host): BuiltIn {
  const choices = z
    .array(z.string())
    .refine(
      (given) => optionList.safeParse(given).success,
      "Give up to 20 different ones, of up to 75 characters",
    );
  const anyone = question.extend({ options: choices.optional().describe("Short answers to pick from") });
  const addressed = anyone.extend({ to: z.string().optional().describe("An id from find_humans") });
  const parameters = agent.directory ? addressed : anyone;
  return {
    kind: "request",
    name: "ask_human",
    description:
      "Ask a person a question and wait for the answer. Use it when the task is unclear, instead of guessing.",
    parameters,
    async ask(args, state) {
      const rule = await askRuleOf(agent, state);
      const { question, options, to }: z.infer<typeof addressed> = parameters.parse(args);
      if (to && !(await askable(host, state.tenant, rule, [to])).some(({ id }) => id === to)) {
        throw new Error(`there is nobody "${to}" whom you may ask. Use find_humans.`);
      }
      return questionFor(state, question, { ...rule, options, from: to ? [to] : rule.from });
    },
  };
}

async function askable(
  host: Host,
  tenant: string | undefined,
  { from }: OptionsRule,
  among: readonly string[] | undefined = from,
): ReturnType<Host["humans"]> {
  return (await host.humans(tenant, among)).filter(
    (human) => !from || namesOf(human).some((name) => from.includes(name)),
  );
}

export function findHumans({ ask: given }: Agent, host: Host): Tool {
  return defineTool({
    name: "find_humans",
    description:
      "List the people whom you can ask, at most 50. Give a query to search names, roles and groups.",
    parameters: z.object({ query: z.string().optional() }),
    repeatable: true,
    async execute({ query }, context) {
      const rule = await withAudience(given, context, context);
      return searchHumans(await askable(host, context.tenant, rule), query).slice(0, 50);
    },
  });
}

export function ownQuestion(
  { kind: _kind, name, description, answer, ...rule }: Question,
  asker: Runnable,
): BuiltIn {
  const schema = answer && jsonSchemaOf(answer);
  return {
    kind: "request",
    name,
    description,
    parameters: question,
    answer,
    async ask(args, state) {
      const context = { ...contextOf(state), ...question.parse(args) };
      const named = await withAudience({ ...asker.ask, ...rule }, context, context);
      return { ...questionFor(state, context.question, named), schema };
    },
  };
}

export const sleepParameters = z.object({
  duration: z
    .string()
    .refine((given) => duration.safeParse(given).success, 'Write it like "90s", "15m", "4h" or "1d"')
    .describe('Such as "90s", "15m", "4h" or "1d"'),
});

export const sleep: BuiltIn = {
  kind: "sleep",
  name: "sleep",
  description: "Wait for a time, of any length, before you go on.",
  parameters: sleepParameters,
};

export function sleepMs(args: unknown): number {
  return toMs(sleepParameters.parse(args).duration);
}

/** `until` is set where a wait goes on after a signal that did not fit. `refused` then says what was wrong with that. */
export const signalWait = z.object({
  signal: z.string(),
  schema: jsonObject.optional(),
  timeoutMs: z.number().optional(),
  until: z.number().optional(),
  refused: z.string().optional(),
});
export type SignalWait = z.infer<typeof signalWait>;

/** Unlike a tool's arguments, a signal may have fields that the schema does not name, as webhooks do. */
export function signalSchemaOf(schema: z.ZodType): JsonObject {
  return jsonSchemaOf(schema, { isClosed: false });
}

export function ownWait({ name, description, signal, schema, timeout }: Wait): BuiltIn {
  const wait = {
    signal,
    schema: schema && signalSchemaOf(schema),
    timeoutMs: timeout === undefined ? undefined : toMs(timeout),
  };
  return { kind: "wait", name, description, parameters: z.object({}), wait: () => wait, data: schema };
}

export function childOf({ name, description, input }: Runnable, parent: Runnable): BuiltIn {
  const given =
    parent.kind === "agent" ? z.string().min(1).describe("The whole task: it sees nothing else") : z.json();
  return {
    kind: "child",
    name,
    description: description ?? `Hand a task to the agent ${name}, and get its answer.`,
    parameters: z.object({ input: input ?? given }),
  };
}

export function askedAgain(question: string, refused: string): string {
  return `${question}\n\nThe last answer was not accepted: ${refused}`;
}

export const askFromCode = ask
  .pick({ message: true, schema: true, rule: true })
  .extend({ refused: z.string().optional() });

/** The built-in steps of a workflow. A user's tool cannot have a dot in its name, so the names cannot collide. */
export const workflowBuiltIns: BuiltIn[] = [
  { ...sleep, name: "step.sleep" },
  {
    kind: "wait",
    name: "step.waitFor",
    description: "",
    parameters: signalWait,
    wait: (args) => signalWait.parse(args),
  },
  {
    kind: "request",
    name: "step.ask",
    description: "",
    parameters: askFromCode,
    ask(args, state) {
      const { message: text, schema, rule, refused } = askFromCode.parse(args);
      const message = refused === undefined ? text : askedAgain(text, refused);
      const { recipients, rule: named } = questionFor(state, message, { from: rule.from });
      return { kind: "question", message, schema, rule: { ...rule, from: named.from }, recipients };
    },
  },
  {
    kind: "request",
    name: "step.approve",
    description: "",
    parameters: askFromCode,
    ask: (args) => ({ kind: "approval", ...askFromCode.parse(args) }),
  },
];
