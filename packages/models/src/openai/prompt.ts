import type { FileRef, JsonObject } from "@holdpoint/core";
import type { FileData } from "../files.ts";
import type { ModelRequest } from "../model.ts";
import { objectRooted, outputInstructions } from "../schema/output-schema.ts";
import { wireSchema } from "../schema/strict-schema.ts";
import type { Settings } from "./options.ts";
import type { Prompt } from "./wire.ts";

/** The errors with which the server refused parts of this same request. */
export interface Faults {
  history?: string;
  schema?: string;
  /** The model has no reasoning, and refuses to be asked for it. */
  include?: string;
}

export function promptOf(
  request: ModelRequest,
  dataOf: FileData,
  settings: Settings,
  faults: Faults,
): Prompt {
  const wantStrict = settings.strict && !faults.schema;
  const tools = request.tools.map(({ name, description, parameters }) => {
    const { schema, strict } = wireSchema(parameters, wantStrict);
    // The chat API is not strict by default, and some compatible servers do not know the `strict` field.
    const omitsFlag = settings.api === "chat" && !settings.strict;
    return { name, description, parameters: schema, ...(omitsFlag ? {} : { strict }) };
  });
  const { instructions, messages, maxOutputTokens, outputSchema } = request;
  const prompt = {
    instructions,
    messages,
    tools,
    maxOutputTokens,
    historyFault: faults.history,
    dataOf,
    wantsReasoning: !faults.include,
  };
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

/** OpenAI tells a file's type by its name. */
export function pdfName({ name }: FileRef): string {
  return `${name.replace(/\.pdf$/i, "")}.pdf`;
}
