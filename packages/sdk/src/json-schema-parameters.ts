import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";

/** Brings a tool's JSON Schema from elsewhere into the form of our own. */
export function ownJsonSchema({ $schema: _dialect, $id: _uri, id: _id, ...given }: JsonObject): JsonObject {
  const schema: JsonObject = JSON.parse(JSON.stringify(given), (_key, value: Json) => {
    // Many still write draft 7, whose tuples mean something else today.
    if (!isJsonObject(value) || value.type !== "array" || !Array.isArray(value.items)) return value;
    const { items, additionalItems = true, ...rest } = value;
    return { ...rest, prefixItems: items, items: additionalItems };
  });
  // Unknown keys are refused, as for our own tools, unless other parts of the schema may declare more keys.
  const hasParts = ["allOf", "anyOf", "oneOf", "if", "dependentSchemas", "$ref"].some((key) => key in schema);
  if (schema.properties && !hasParts) schema.additionalProperties ??= false;
  return schema;
}
