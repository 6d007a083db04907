import {
  type Answer,
  HoldpointError,
  isTooDeep,
  type Json,
  type Manifest,
  type RequestState,
  sameJson,
} from "@holdpoint/core";
import { schemaViolation } from "@holdpoint/store/without-redis";

/**
 * Checks an answer against its schema while the person can still correct it. Returns the answer as it will be stored.
 */
export async function checkAnswer(
  request: RequestState,
  answer: Answer,
  manifest: Manifest | undefined,
): Promise<Answer> {
  const { call, schema, rule, outside } = request;
  if (answer.args !== undefined && !sameJson(answer.args, call?.args)) {
    // HumanLayer's SDK would see only "approved", and run the call with its original arguments.
    if (outside)
      throw invalid("This agent cannot take edited arguments. Reject the call, and say what to change");
    // The worker checks again, with the tool's own schema.
    const tool = manifest?.tools.find(({ name }) => name === call?.tool);
    const violation = tool && (await schemaViolation(tool.parameters, answer.args));
    if (violation) throw invalid(`The edited arguments do not fit the tool: ${violation}`);
  }
  if (answer.decision !== "answer") return answer;

  const picked = rule.options?.find(({ name }) => name === answer.option);
  const text = answer.text?.trim() ? answer.text : (picked?.name ?? "");
  if (!schema) return { ...answer, text };
  const violations: string[] = [];
  // "42" is a number if the schema wants one, and otherwise text.
  for (const result of [...parsed(text), text.trim()]) {
    const violation = await schemaViolation(schema, result);
    if (!violation) return { ...answer, text, result };
    violations.push(violation);
  }
  throw invalid(`The answer does not fit what was asked for: ${violations[0]}`);
}

function parsed(text: string): Json[] {
  try {
    const value: Json = JSON.parse(text);
    return isTooDeep(value) ? [] : [value];
  } catch {
    return [];
  }
}

function invalid(why: string): HoldpointError {
  return new HoldpointError("invalid_answer", `${why}.`);
}
