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

/** The checks that need a schema, made while the person is there to mend it. Returns the answer as it is stored. */
export async function checkAnswer(
  request: RequestState,
  answer: Answer,
  manifest: Manifest | undefined,
): Promise<Answer> {
  const { call, schema, rule, outside } = request;
  if (answer.args !== undefined && !sameJson(answer.args, call?.args)) {
    // HumanLayer's SDK would see "approved", and run the call as it first was.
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
  const misfits: string[] = [];
  // "42" is a number if the schema wants one, and otherwise text.
  for (const result of [...parsed(text), text.trim()]) {
    const violation = await schemaViolation(schema, result);
    if (!violation) return { ...answer, text, result };
    misfits.push(violation);
  }
  throw invalid(`The answer does not fit what was asked for: ${misfits[0]}`);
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
