import { plan, review, write } from "./article-rules.ts";
import { calculatorRules } from "./calculator-rules.ts";
import { invoiceRules } from "./invoice-rules.ts";
import { merge, pick, route } from "./routing-rules.ts";
import type { Call, Rules } from "./rules.ts";
import { supportRules } from "./support-rules.ts";
import { classify } from "./ticket-rules.ts";

const MAX_MESSAGE_LENGTH = 2_000;
const RULES_BY_TOOL: Record<string, Rules> = {
  look_up_order: supportRules,
  multiply: calculatorRules,
  pay_invoice: invoiceRules,
};
/** Agents without tools of their own are known by how their instructions begin. */
const ANSWERS_BY_OPENING: Record<string, (message: string) => string> = {
  "You classify support tickets": classify,
  "You plan short articles": plan,
  "You write short articles": write,
  "You review drafts": review,
  "You route messages": route,
  "You split a request": pick,
  "You merge specialists": merge,
};

/** An `answer` is an assistant message without calls. */
export interface Entry {
  kind: "message" | "result" | "answer";
  text: string;
}

export type Decision = { call: Call } | { answer: string };

/** Keeps no state, like a real model: it runs the rules from the start, feeding them the results so far. */
export function decide(history: Entry[], tools: string[], instructions = ""): Decision {
  const answerTo = Object.entries(ANSWERS_BY_OPENING).find(([opening]) =>
    instructions.startsWith(opening),
  )?.[1];
  if (answerTo) return { answer: answerTo(textsOf(history, "message").findLast(isFromUser) ?? "") };

  const rules = Object.entries(RULES_BY_TOOL).find(([tool]) => tools.includes(tool))?.[1];
  if (!rules)
    return { answer: "I am no LLM, and have rules only for the example agents. Set OPENAI_API_KEY." };

  const start = history.findLastIndex(({ kind }) => kind === "answer") + 1;
  const earlier = textsOf(history.slice(0, start), "message", "answer");
  const results = textsOf(history.slice(start), "result");
  const answers: string[] = [];

  for (const message of textsOf(history.slice(start), "message")) {
    if (message.length > MAX_MESSAGE_LENGTH) {
      answers.push(`I am no LLM, and read only messages of up to ${MAX_MESSAGE_LENGTH} characters.`);
      continue;
    }
    const steps = rules(message, earlier);
    let step = steps.next();
    while (!step.done) {
      if (!tools.includes(step.value.tool))
        return { answer: `To go on I would need the tool ${step.value.tool}.` };
      const result = results.shift();
      if (result === undefined) return { call: step.value };
      step = steps.next(result);
    }
    answers.push(step.value);
    earlier.push(message, step.value);
  }
  return { answer: answers.join("\n") };
}

function isFromUser(text: string): boolean {
  return !text.startsWith("Your answer was not accepted");
}

function textsOf(entries: Entry[], ...kinds: Entry["kind"][]): string[] {
  return entries.filter(({ kind }) => kinds.includes(kind)).map(({ text }) => text);
}
