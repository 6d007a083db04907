import { isJsonObject, type Json, type JsonObject, sameJson } from "@holdpoint/core";
import { branchesOf, mapValues, objectOf, typesOf, withRootInlined } from "./keywords.ts";
import { partsOf } from "./shape.ts";

const refusedAtRoot = /^(anyOf|oneOf|allOf|enum|const|not)$/;

/**
 * Converts a schema to a form that OpenAI accepts without strict mode. Even in that mode, one unsupported schema fails
 * the whole request. The result may allow more than the source, because answers are checked against the source.
 */
export function looseSchema(source: JsonObject): JsonObject {
  const entries = Object.entries(withRootInlined(source));
  const root: JsonObject = Object.fromEntries(entries.filter(([key]) => !refusedAtRoot.test(key)));
  const rules = entries.filter(([key]) => refusedAtRoot.test(key));
  if (rules.length > 0) {
    const rule = `It must fit ${JSON.stringify(Object.fromEntries(rules))}`;
    root.description = root.description ? `${root.description}\n${rule}` : rule;
    root.properties = fieldsOfAllBranches(source);
  }
  return objectOf(withRequiredKeywords({ ...root, type: "object" }));
}

function fieldsOfAllBranches(root: JsonObject): JsonObject {
  const fields = new Map<string, Json[]>();
  const schemas = new Set([root]);
  for (const schema of schemas) {
    for (const part of [...branchesOf(schema), ...partsOf(schema, root)]) schemas.add(objectOf(part));
    for (const [key, field] of Object.entries(objectOf(schema.properties))) {
      const known = fields.get(key) ?? [];
      if (!known.some((other) => sameJson(other, field))) fields.set(key, [...known, field]);
    }
  }
  return Object.fromEntries(
    [...fields].map(([key, anyOf]) => [key, anyOf.length > 1 ? { anyOf } : objectOf(anyOf[0])]),
  );
}

/** Every object must have `properties`, and every array an object as its `items`. */
function withRequiredKeywords(node: Json): Json {
  if (Array.isArray(node)) return node.map(withRequiredKeywords);
  if (!isJsonObject(node)) return node;
  const schema = mapValues(node, withRequiredKeywords);
  if (typesOf(schema).includes("object")) schema.properties ??= {};
  if (typesOf(schema).includes("array")) schema.items = objectOf(schema.items);
  return schema;
}
