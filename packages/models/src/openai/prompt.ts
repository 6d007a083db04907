import type { Json, JsonObject } from "@holdpoint/core";
import type { ModelRequest } from "../model.ts";
import { parseJson } from "../parse-json.ts";
import { objectRooted, outputInstructions } from "../schema/output-schema.ts";
import { wireSchema } from "../schema/strict-schema.ts";
import { stripNulls } from "../schema/strip-nulls.ts";
import type { Settings } from "./options.ts";
import type { Prompt } from "./wire.ts";

/** The errors with which the server refused parts of this same request. */
export interface Faults {
  history?: string;
  schema?: string;
}

export function promptOf(request: ModelRequest, settings: Settings, faults: Faults): Prompt {
  const wantStrict = settings.strict && !faults.schema;
  const tools = request.tools.map(({ name, description, parameters }) => {
    const { schema, strict } = wireSchema(parameters, wantStrict);
    // The chat API is not strict by default, and some compatible servers do not know the `strict` field.
    const omitsFlag = settings.api === "chat" && !settings.strict;
    return { name, description, parameters: schema, ...(omitsFlag ? {} : { strict }) };
  });
  const { instructions, messages, maxOutputTokens, outputSchema } = request;
  const prompt = { instructions, messages, tools, maxOutputTokens, historyFault: faults.history };
  if (!outputSchema) return { ...prompt, output: undefined };
  const schema = objectRooted(outputSchema);
  if (settings.structuredOutput === "json_schema")
    return { ...prompt, output: wireSchema(schema, wantStrict) };
  return {
    ...prompt,
    instructions: `${instructions}\n\n${outputInstructions(wireSchema(schema, false).schema)}`.trimStart(),
    output: settings.structuredOutput === "json_object" ? "json_object" : undefined,
  };
}

export function withParams(body: JsonObject, params: JsonObject): JsonObject {
  // Servers refuse these two fields in a request that offers no tool, such as a request for a summary.
  const applies = (field: string): boolean =>
    "tools" in body || !/^(tool_choice|parallel_tool_calls)$/.test(field);
  return Object.fromEntries(
    Object.entries({ ...body, ...params }).filter(([field, value]) => value !== null && applies(field)),
  );
}

export function readArgs(written: string, parameters: JsonObject | undefined): Json {
  if (/^\s*(null\s*)?$/.test(written)) return {};
  const parsed = parseJson(written) ?? written;
  // Some servers encode the arguments twice.
  const args = typeof parsed === "string" && parsed.startsWith("{") ? (parseJson(parsed) ?? parsed) : parsed;
  return parameters ? stripNulls(args, parameters) : args;
}
