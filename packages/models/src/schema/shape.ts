import { isJsonObject, type Json, type JsonObject, sameJson } from "@holdpoint/core";
import { branchesOf, listOf, objectOf, targetOf, typesOf } from "./keywords.ts";

export type ShapeCheck = (value: Json, schema: Json | undefined) => boolean;

/**
 * Checks types, constants and keys: enough to tell the branches of a union apart. Bounds and patterns
 * are left to the validator, so that a value which breaks one is still matched with its branch.
 */
export function shapeCheck(root: JsonObject, nullMeansAbsent = false): ShapeCheck {
  // Without this cache, nested unions take exponential time and a cycle of references never ends.
  const verdicts = new Map<JsonObject, Map<Json, boolean>>();

  function fits(value: Json, schema: Json | undefined): boolean {
    if (!isJsonObject(schema)) return schema !== false;
    const known = verdicts.get(schema) ?? new Map<Json, boolean>();
    verdicts.set(schema, known);
    if (!known.has(value)) known.set(value, false).set(value, check(value, schema));
    return known.get(value) === true;
  }

  function check(value: Json, schema: JsonObject): boolean {
    const types = typesOf(schema);
    const branches = branchesOf(schema);
    if (types.length > 0 && !types.some((type) => hasType(value, type))) return false;
    if (schema.const !== undefined && !sameJson(schema.const, value)) return false;
    if (schema.enum && !listOf(schema.enum).some((option) => sameJson(option, value))) return false;
    if (branches.length > 0 && !branches.some((branch) => fits(value, branch))) return false;
    if (!partsOf(schema, root).every((part) => fits(value, part))) return false;
    if (Array.isArray(value)) return value.every((item, index) => fits(item, itemSchema(schema, index)));
    if (!isJsonObject(value)) return true;
    return (
      listOf(schema.required).every((key) => Object.hasOwn(value, String(key))) &&
      Object.entries(value).every(
        ([key, field]) =>
          (nullMeansAbsent && field === null && isOptional(schema, key)) ||
          fits(field, fieldSchema(schema, key)),
      )
    );
  }

  return fits;
}

/** The schemas in `$ref` and `allOf`, which a value of this schema must also fit. */
export function partsOf(schema: JsonObject, root: JsonObject): Json[] {
  return [targetOf(schema.$ref, root) ?? [], listOf(schema.allOf)].flat();
}

export function isOptional(schema: JsonObject, key: string): boolean {
  return Object.hasOwn(objectOf(schema.properties), key) && !listOf(schema.required).includes(key);
}

export function fieldSchema(schema: JsonObject, key: string): Json | undefined {
  const properties = objectOf(schema.properties);
  return Object.hasOwn(properties, key) ? properties[key] : schema.additionalProperties;
}

export function itemSchema(schema: JsonObject, index: number): Json | undefined {
  return listOf(schema.prefixItems)[index] ?? schema.items;
}

function hasType(value: Json, type: Json): boolean {
  if (value === null) return type === "null";
  if (Array.isArray(value)) return type === "array";
  return type === typeof value || (type === "integer" && Number.isInteger(value));
}
