import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";

/** The kind of control that a value gets. A value that fits no other control is edited as JSON. */
export type Shape = { hint?: string; nullable: boolean; fallback?: Json } & (
  | { type: "choice"; choices: Json[] }
  | { type: "number"; whole: boolean; min?: number; max?: number }
  | { type: "object"; fields: { name: string; schema: JsonObject; required: boolean }[] }
  | { type: "text" | "json" }
);

const objectOr = (value: Json | undefined): JsonObject => (isJsonObject(value) ? value : {});
const listOr = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
// Zod gives every integer the safe-integer range as its bounds, which is not worth showing to a person.
const bound = (value: Json | undefined): number | undefined =>
  typeof value === "number" && Math.abs(value) < Number.MAX_SAFE_INTEGER ? value : undefined;

/**
 * Picks a control from the schema, or from the value if the schema has no type. It never picks a control that could not
 * show the value.
 */
export function shapeOf(outer: JsonObject, value: Json | undefined): Shape {
  const branches = listOr(outer.anyOf).map(objectOr);
  const nonNull = branches.filter(({ type }) => type !== "null");
  const schema = nonNull.length === 1 ? { ...nonNull[0], ...outer } : outer;
  const types = [schema.type ?? []].flat();
  const nullable = nonNull.length < branches.length || types.includes("null");
  const hint = typeof schema.description === "string" ? schema.description : undefined;
  const common = { hint, nullable, fallback: schema.default };
  const named = types.filter((type) => type !== "null");
  const type = nonNull.length > 1 || named.length > 1 ? "json" : (named[0] ?? typeof value);
  const holds = (kind: string): boolean => value === undefined || value === null || typeof value === kind;

  const choices = type === "boolean" ? [true, false] : listOr(schema.enum);
  if (choices.length > 0) return { ...common, type: "choice", choices };
  if (type === "string" && holds("string")) return { ...common, type: "text" };
  if ((type === "number" || type === "integer") && holds("number")) {
    const [min, max] = [bound(schema.minimum), bound(schema.maximum)];
    return { ...common, type: "number", whole: type === "integer", min, max };
  }
  const properties = objectOr(schema.properties);
  const names = [...new Set([...Object.keys(properties), ...Object.keys(objectOr(value))])];
  const isOpen = isJsonObject(schema.additionalProperties) && schema.properties === undefined;
  if (type !== "object" || names.length === 0 || isOpen || !(value === undefined || isJsonObject(value))) {
    return { ...common, type: "json" };
  }
  const fields = names.map((name) => ({
    name,
    schema: objectOr(properties[name]),
    required: listOr(schema.required).includes(name),
  }));
  return { ...common, type: "object", fields };
}
