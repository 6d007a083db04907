import { isJsonObject, type Json, type JsonObject, jsonObject } from "@holdpoint/core";
import { z } from "zod";
import { Rejection, type SeenMessage } from "./protocol.ts";

const strictKeywords = new Set(
  `type description title enum const anyOf $ref $defs properties required additionalProperties items pattern format
  minimum maximum exclusiveMinimum exclusiveMaximum multipleOf minItems maxItems minLength maxLength`.split(
    /\s+/,
  ),
);
const strictFormats = ["date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6", "uuid"];

const name = z.string().regex(/^[a-zA-Z0-9_-]{1,64}$/);
const strict = z.boolean().nullish();
export const toolFields = { name, description: z.string().optional(), parameters: jsonObject, strict };
export const formatFields = { name, schema: jsonObject, strict };
export const callName = name;

const fieldsOf = (value: Json | undefined): JsonObject => (isJsonObject(value) ? value : {});

export function checkSchema(owner: string, root: JsonObject, isStrict: boolean | null | undefined): void {
  const refuse = (reason: string): never => {
    throw new Rejection(`Invalid schema for '${owner}': ${reason}`, "invalid_function_parameters");
  };
  if (
    root.type !== "object" ||
    ["anyOf", "oneOf", "allOf", "enum", "const", "not"].some((key) => key in root)
  )
    refuse("the root must be a plain object");
  JSON.stringify(root, (_key, node: Json) => {
    const types = isJsonObject(node) ? [node.type].flat() : [];
    if (types.includes("object") && !fieldsOf(node).properties) refuse("object schema missing properties");
    if (types.includes("array") && !isJsonObject(fieldsOf(node).items)) refuse("array schema missing items");
    return node;
  });
  if (!isStrict) return;
  const refs = ["#", ...Object.keys(fieldsOf(root.$defs)).map((key) => `#/$defs/${key}`)];
  let properties = 0;
  let enumValues = 0;

  function check(node: Json | undefined, depth: number): void {
    const schema = fieldsOf(node);
    const keys = Object.keys(schema);
    const types = [schema.type].flat();
    for (const key of keys) if (!strictKeywords.has(key)) refuse(`'${key}' is not permitted`);
    if (schema.$ref && (keys.length > 1 || !refs.includes(String(schema.$ref)))) refuse("bad $ref");
    if (!schema.$ref && !schema.anyOf && !schema.type) refuse("a schema must have a 'type'");
    if (schema.format && !strictFormats.includes(String(schema.format))) refuse("unknown format");
    if (/\(\?<?[=!]/.test(String(schema.pattern))) refuse("regex lookaround is not supported");
    if (/["\n]/.test(String([schema.enum, schema.const]))) refuse("a quote or newline in a string literal");
    if (Array.isArray(schema.enum)) enumValues += schema.enum.length;
    if (Array.isArray(schema.anyOf)) for (const branch of schema.anyOf) check(branch, depth);
    if (types.includes("array")) check(schema.items, depth);
    if (!types.includes("object")) return;
    if (depth > 10) refuse("too many levels of nesting");
    if (schema.additionalProperties !== false) refuse("'additionalProperties' must be false");
    const fields = fieldsOf(schema.properties);
    const required = [schema.required ?? []].flat();
    if (String(required.toSorted()) !== String(Object.keys(fields).sort()))
      refuse("every property must be required");
    properties += required.length;
    for (const field of Object.values(fields)) check(field, depth + 1);
  }

  for (const schema of [root, ...Object.values(fieldsOf(root.$defs))]) check(schema, 1);
  if (properties > 5_000 || enumValues > 1_000) refuse("too many properties or enum values");
}

export function checkJsonMode(shown: unknown): void {
  if (!/json/i.test(JSON.stringify(shown))) throw new Rejection("The input must contain the word 'json'");
}

/** Each call has its own id and exactly one result, which comes before anything else is said. */
export function checkPairs(messages: SeenMessage[]): void {
  const used = new Set<string>();
  const open = new Set<string>();
  for (const { role, calls = [], callId = "" } of [...messages, { role: "user", text: "" } as SeenMessage]) {
    if (role === "tool") {
      if (!open.delete(callId)) throw new Rejection(`No tool call found for the output with id '${callId}'`);
      continue;
    }
    if (open.size > 0) throw new Rejection(`No tool output found for function call ${[...open].join(", ")}`);
    for (const { id } of calls) {
      if (used.has(id)) throw new Rejection(`Duplicate call id '${id}'`);
      used.add(id);
      open.add(id);
    }
  }
}

/** A data URL of one of the types that the service takes there. */
function dataUrl(types: RegExp) {
  return z.string().transform((url, context) => {
    const [start = "", mediaType = ""] = /^data:([\w/]+);base64,/.exec(url) ?? [];
    if (!types.test(mediaType))
      context.addIssue({ code: "custom", message: `Unsupported MIME type '${mediaType}'` });
    return { mediaType, data: url.slice(start.length) };
  });
}
export const imageUrl = dataUrl(/^image\/(png|jpeg|gif|webp)$/);
export const pdfFields = { filename: z.string().endsWith(".pdf"), file_data: dataUrl(/^application\/pdf$/) };

/** Joins the parts of a message, each of which is text or a file. */
export function joined(
  parts: (string | { mediaType: string; data: string })[],
): Pick<SeenMessage, "text" | "files"> {
  const files = parts.filter((part) => typeof part !== "string");
  return {
    text: parts.filter((part) => typeof part === "string").join(""),
    ...(files.length > 0 && { files }),
  };
}
