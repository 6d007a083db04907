import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";

export function listOf(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}

export function objectOf(value: Json | undefined): JsonObject {
  return isJsonObject(value) ? value : {};
}

export function branchesOf(schema: JsonObject): Json[] {
  return listOf(schema.anyOf ?? schema.oneOf);
}

export function typesOf(schema: JsonObject): Json[] {
  return schema.type === undefined ? [] : [schema.type].flat();
}

/** The schema that a `$ref` points at, if it is in the same document. */
export function targetOf(ref: Json | undefined, root: JsonObject): JsonObject | undefined {
  if (typeof ref !== "string" || !/^#(\/|$)/.test(ref)) return undefined;
  let target: Json | undefined = root;
  for (const part of ref.split("/").slice(1)) {
    const key = part.replaceAll("~1", "/").replaceAll("~0", "~");
    target = Array.isArray(target) ? target[Number(key)] : objectOf(target)[key];
  }
  return isJsonObject(target) ? target : undefined;
}

/** zod makes the root of a named schema a `$ref`, but servers need to find the type at the root. */
export function withRootInlined(root: JsonObject): JsonObject {
  const { $schema: _dialect, $ref, ...rest } = root;
  if ($ref === undefined) return rest;
  return { ...(targetOf($ref, root) ?? { $ref }), ...rest };
}

export function mapValues(object: JsonObject, change: (value: Json, key: string) => Json): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));
}
