import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import { branchesOf, listOf, mapValues, objectOf, targetOf, typesOf } from "./keywords.ts";
import { looseSchema } from "./loose-schema.ts";
import { isOptional, shapeCheck } from "./shape.ts";

const strictLimits = { depth: 10, properties: 5_000, enumValues: 1_000, characters: 120_000 };
const largeEnum = { values: 250, characters: 15_000 };

/** Strict mode cannot express these keywords. */
const inexpressibleKeyword =
  /^(allOf|not|if|patternProperties|propertyNames|prefixItems|contains|dependen.*|unevaluated.*|\$dynamicRef)$/;
const enforcedKeyword = /^(type|enum|const|multipleOf|m(in|ax)(imum|Items)|exclusiveM(in|ax)imum)$/;
/** Strict mode may refuse these keywords, so they are moved into the description for the model to read. */
const describedKeyword =
  /^(default|examples|format|pattern|uniqueItems|contentEncoding|m(in|ax)(Length|Properties))$/;
const strictFormats = /^(date-time|time|date|duration|email|hostname|ipv4|ipv6|uuid)$/;
const lookaroundOrBackreference = /\(\?<?[=!]|\\[1-9kpP]/;
/** Strict mode refuses these characters in an `enum` or `const` value and in the name of a field. */
const quoteOrNewline = /["\n]/;

class NotStrict extends Error {}

export interface WireSchema {
  schema: JsonObject;
  strict: boolean;
}

const converted = new WeakMap<JsonObject, JsonObject | undefined>();

/** Returns the schema to send. It is in strict form if `wantStrict` is set and strict mode can express the schema. */
export function wireSchema(source: JsonObject, wantStrict: boolean): WireSchema {
  if (wantStrict && !converted.has(source)) converted.set(source, strictSchema(source));
  const schema = wantStrict ? converted.get(source) : undefined;
  return schema ? { schema, strict: true } : { schema: looseSchema(source), strict: false };
}

function strictSchema(root: JsonObject): JsonObject | undefined {
  const fits = shapeCheck(root);
  const used = { properties: 0, enumValues: 0, characters: 0 };
  const names = new Map<JsonObject, string>();
  const $defs: JsonObject = {};

  function convert(node: Json | undefined, depth: number): JsonObject {
    if (!isJsonObject(node) || Object.keys(node).some((key) => inexpressibleKeyword.test(key))) {
      throw new NotStrict();
    }
    const result = constraintsOf(node);
    countValues(node);
    if (node.$ref !== undefined || branchesOf(node).length > 0) {
      const { description, type: _implied, ...rest } = result;
      const ways = [node.$ref, node.anyOf, node.oneOf, node.properties, node.items].filter(Boolean);
      if (ways.length > 1 || Object.keys(rest).length > 0) throw new NotStrict();
      const anyOf = node.$ref
        ? [reference(node.$ref, depth)]
        : branchesOf(node).map((branch) => convert(branch, depth));
      // A reference may have no other keyword beside it.
      if (description) return { description, anyOf };
      return node.$ref ? objectOf(anyOf[0]) : { anyOf };
    }
    const types = typesOf(node);
    if (types.length === 0) result.type = typeOfValues(node);
    if (types.includes("array")) result.items = convert(node.items, deeper(depth));
    return types.includes("object") ? { ...result, ...fieldsOf(node, deeper(depth)) } : result;
  }

  function fieldsOf(node: JsonObject, depth: number): JsonObject {
    const fields = objectOf(node.properties);
    const required = Object.keys(fields);
    // An object that names no field accepts any fields, unless it is the parameters of a tool without arguments.
    const isFreeForm = required.length === 0 && (depth > 1 || !node.properties);
    const isOpen = node.additionalProperties ?? isFreeForm;
    if (isOpen || listOf(node.required).some((key) => !required.includes(String(key)))) throw new NotStrict();
    used.properties += required.length;
    countLiterals(required);
    const properties = mapValues(fields, (field, key) => {
      const strict = convert(field, depth);
      return isOptional(node, key) && !fits(null, field) ? orNull(strict) : strict;
    });
    return { properties, required, additionalProperties: false };
  }

  function reference(ref: Json, depth: number): JsonObject {
    const target = targetOf(ref, root);
    if (!target) throw new NotStrict();
    if (target === root) return { $ref: "#" };
    const known = names.get(target);
    const name = known ?? `${String(ref).split("/").at(-1)?.replace(/\W/g, "")}_${names.size}`;
    if (!known) {
      names.set(target, name);
      countLiterals([name]);
      $defs[name] = convert(target, depth);
    }
    return { $ref: `#/$defs/${name}` };
  }

  function countValues(node: JsonObject): void {
    const values = listOf(node.enum);
    const characters = countLiterals([...values, node.const ?? ""]);
    if (values.length > largeEnum.values && characters > largeEnum.characters) throw new NotStrict();
    used.enumValues += values.length;
  }

  function countLiterals(literals: Json[]): number {
    const text = literals.join("");
    if (quoteOrNewline.test(text)) throw new NotStrict();
    used.characters += text.length;
    return text.length;
  }

  try {
    const schema = convert(targetOf(root.$ref, root) ?? root, 0);
    const isTooLarge =
      used.properties > strictLimits.properties ||
      used.enumValues > strictLimits.enumValues ||
      used.characters > strictLimits.characters;
    if (schema.type !== "object" || isTooLarge) return undefined;
    return names.size > 0 ? { ...schema, $defs } : schema;
  } catch (error) {
    if (error instanceof NotStrict) return undefined;
    throw error;
  }
}

function deeper(depth: number): number {
  if (depth >= strictLimits.depth) throw new NotStrict();
  return depth + 1;
}

function constraintsOf(node: JsonObject): JsonObject {
  const result: JsonObject = {};
  const notes: string[] = [];
  for (const [key, value] of Object.entries(node)) {
    // zod adds a long pattern to each format and the safe range to each integer. Both only waste tokens.
    if (key === "pattern" && strictFormats.test(String(node.format))) continue;
    if (/^m..imum$/.test(key) && Math.abs(Number(value)) === Number.MAX_SAFE_INTEGER) continue;
    const isEnforced =
      enforcedKeyword.test(key) ||
      (key === "format" && strictFormats.test(String(value))) ||
      (key === "pattern" && !lookaroundOrBackreference.test(String(value)));
    if (isEnforced) result[key] = value;
    else if (describedKeyword.test(key)) notes.push(`${key}: ${JSON.stringify(value)}`);
  }
  const description = [node.description ?? node.title, notes.length > 0 && `(${notes.join(", ")})`]
    .filter(Boolean)
    .join(" ");
  return description ? { ...result, description } : result;
}

/** Strict mode wants a type even where the values are listed. */
function typeOfValues(node: JsonObject): Json {
  const values = node.const === undefined ? listOf(node.enum) : [node.const];
  const types = [...new Set(values.map((value) => (value === null ? "null" : typeof value)))];
  if (types.length === 0 || types.includes("object")) throw new NotStrict();
  return types.length === 1 ? String(types[0]) : types;
}

function orNull({ description, ...schema }: JsonObject): JsonObject {
  const anyOf = [...(schema.anyOf ? listOf(schema.anyOf) : [schema]), { type: "null" }];
  return description ? { description, anyOf } : { anyOf };
}
