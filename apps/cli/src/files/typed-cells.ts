import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import { jsonIn } from "./record.ts";

const maxSchemaDepth = 8;

/** CSV cells are text. A cell is parsed as JSON only where the agent's schema accepts no string, so 007 stays 007. */
export function typedCells(cells: Json, root: JsonObject | undefined): Json {
  if (!root) return cells;
  const typed = (value: Json, schemas: JsonObject[]): Json => {
    if (typeof value === "string")
      return schemas.length === 0 || schemas.some(takesText) ? value : (jsonIn(value) ?? value);
    if (!isJsonObject(value)) return value;
    const fieldOf = (name: string): JsonObject[] =>
      schemas.flatMap(({ properties, additionalProperties }) =>
        branchesOf((isJsonObject(properties) && properties[name]) || additionalProperties, root),
      );
    return Object.fromEntries(
      Object.entries(value).map(([name, cell]) => [name, typed(cell, fieldOf(name))]),
    );
  };
  return typed(cells, branchesOf(root, root));
}

/** Resolves references and unions into a list of plain schemas. */
function branchesOf(schema: Json | undefined, root: JsonObject, depth = maxSchemaDepth): JsonObject[] {
  if (!isJsonObject(schema) || depth === 0) return [];
  if (typeof schema.$ref === "string") {
    const path = schema.$ref.split("/").slice(1);
    const target = path.reduce<Json | undefined>(
      (at, name) => (isJsonObject(at) ? at[name] : undefined),
      root,
    );
    return branchesOf(target, root, depth - 1);
  }
  const branches = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  return Array.isArray(branches) ? branches.flatMap((one) => branchesOf(one, root, depth - 1)) : [schema];
}

function takesText({ type }: JsonObject): boolean {
  return type === undefined || [type].flat().includes("string");
}
