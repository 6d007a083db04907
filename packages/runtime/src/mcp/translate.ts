import { isJsonObject, type Json, type JsonObject, json, textOf } from "@holdpoint/core";
import { OutcomeUnknownError } from "@holdpoint/sdk";
import { checkSchema, schemaViolation, sha256 } from "@holdpoint/store/without-redis";
import { z } from "zod";

/** Returns a tool name that OpenAI accepts. It depends on no other tool, so it is stable when the server adds tools. */
export function validName(name: string): string {
  if (/^[\w-]{1,64}$/.test(name)) return name;
  return `${name.replace(/[^\w-]/g, "_").slice(0, 57)}_${sha256(name).slice(0, 6)}`;
}

/** Wraps the server's JSON Schema, which checks arguments and is shown to the model. Throws if it cannot be used. */
export async function parametersOf(inputSchema: JsonObject): Promise<z.ZodType<JsonObject>> {
  const { $schema: _dialect, $id: _uri, id: _id, ...given } = inputSchema;
  const schema: JsonObject = JSON.parse(JSON.stringify(given), (_key, value: Json) => {
    // Many servers still write draft 7, whose tuples mean something else today.
    if (!isJsonObject(value) || value.type !== "array" || !Array.isArray(value.items)) return value;
    const { items, additionalItems = true, ...rest } = value;
    return { ...rest, prefixItems: items, items: additionalItems };
  });
  // Unknown keys are refused, as for our own tools, unless other parts of the schema may declare more keys.
  const hasParts = ["allOf", "anyOf", "oneOf", "if", "dependentSchemas", "$ref"].some((key) => key in schema);
  if (schema.properties && !hasParts) schema.additionalProperties ??= false;
  await checkSchema(schema);
  return z
    .custom<JsonObject>(isJsonObject)
    .superRefine(async (args, context) => {
      const message = await schemaViolation(schema, args);
      if (message) context.addIssue({ code: "custom", message });
    })
    .meta(schema);
}

const block = z.object({
  type: z.string(),
  text: z.string().optional(),
  uri: z.string().optional(),
  resource: z.object({ text: z.string().optional() }).optional(),
});
const callResult = z.object({
  content: z.array(block).default([]),
  structuredContent: json.optional(),
  isError: z.boolean().optional(),
});

/** Converts a reply to the result that the model is shown. Throws if the server reports a failure. */
export function resultOf(reply: unknown, redact: (text: string) => string): Json {
  const result = callResult.safeParse(reply).data;
  if (!result) throw new OutcomeUnknownError("The MCP server's reply is not the result of a call.");
  const { content, structuredContent, isError } = result;
  const parts = content.map(
    ({ type, text, uri, resource }) => text ?? resource?.text ?? uri ?? `[${type} left out]`,
  );
  const shown = parts.length > 0 ? parts.join("\n") : (structuredContent ?? "");
  if (isError) throw new Error(redact(textOf(shown)) || "The tool failed, and gave no reason.");
  return shown;
}
