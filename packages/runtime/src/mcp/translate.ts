import { isJsonObject, type Json, type JsonObject, json, textOf } from "@holdpoint/core";
import { OutcomeUnknownError } from "@holdpoint/sdk";
import { checkSchema, schemaViolation, sha256 } from "@holdpoint/store/without-redis";
import { z } from "zod";

/** A name that OpenAI takes. It depends on no other tool, so it stays the same when the server gains one. */
export function validName(name: string): string {
  if (/^[\w-]{1,64}$/.test(name)) return name;
  return `${name.replace(/[^\w-]/g, "_").slice(0, 57)}_${sha256(name).slice(0, 6)}`;
}

/** Checks by the server's own JSON Schema, and shows it to the model. Throws for one that cannot be used. */
export async function parametersOf(inputSchema: JsonObject): Promise<z.ZodType<JsonObject>> {
  const { $schema: _dialect, $id: _uri, id: _id, ...given } = inputSchema;
  const schema: JsonObject = JSON.parse(JSON.stringify(given), (_key, value: Json) => {
    // Many servers still write draft 7, whose tuples mean something else today.
    if (!isJsonObject(value) || value.type !== "array" || !Array.isArray(value.items)) return value;
    const { items, additionalItems = true, ...rest } = value;
    return { ...rest, prefixItems: items, items: additionalItems };
  });
  // As for our own tools, and as the model is told. Not where other parts of the schema may name more keys.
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

/** What the model is shown. Throws what the server reports as a failure. */
export function resultOf(reply: unknown, hide: (text: string) => string): Json {
  const result = callResult.safeParse(reply).data;
  if (!result) throw new OutcomeUnknownError("The MCP server's reply is not the result of a call.");
  const { content, structuredContent, isError } = result;
  const parts = content.map(
    ({ type, text, uri, resource }) => text ?? resource?.text ?? uri ?? `[${type} left out]`,
  );
  const shown = parts.length > 0 ? parts.join("\n") : (structuredContent ?? "");
  if (isError) throw new Error(hide(textOf(shown)) || "The tool failed, and gave no reason.");
  return shown;
}
