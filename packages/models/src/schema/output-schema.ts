import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import { parseJson } from "../parse-json.ts";
import { branchesOf, mapValues, objectOf, withRootInlined } from "./keywords.ts";
import { stripNulls } from "./strip-nulls.ts";

export function needsWrapping(schema: JsonObject): boolean {
  const root = withRootInlined(schema);
  return root.type !== "object" || branchesOf(root).length > 0;
}

/** Structured output must be an object, so any other root is asked for as `{ value }`. */
export function objectRooted(schema: JsonObject): JsonObject {
  if (!needsWrapping(schema)) return schema;
  let refersToRoot = false;
  const repoint = (node: Json, key?: string): Json => {
    if (key === "$ref" && typeof node === "string" && /^#(?!\/\$defs\/)/.test(node)) {
      refersToRoot = true;
      return `#/$defs/wrapped_root${node.slice(1)}`;
    }
    if (Array.isArray(node)) return node.map((item) => repoint(item));
    return isJsonObject(node) ? mapValues(node, repoint) : node;
  };
  const { $schema: _dialect, $defs, ...value } = mapValues(schema, repoint);
  const definitions = refersToRoot ? { ...objectOf($defs), wrapped_root: value } : $defs;
  return {
    type: "object",
    properties: { value: refersToRoot ? { $ref: "#/$defs/wrapped_root" } : value },
    required: ["value"],
    additionalProperties: false,
    ...(definitions ? { $defs: definitions } : {}),
  };
}

/** Turns an answer to `objectRooted(schema)` into JSON for `schema`. Text that is not JSON is left as it is. */
export function readOutput(text: string, schema: JsonObject): string {
  const answer = parseJson(text) ?? parseJson(withoutThinkingOrFence(text));
  if (answer === undefined) return text;
  const isWrapped = needsWrapping(schema) && isJsonObject(answer) && Object.keys(answer).join() === "value";
  return JSON.stringify(stripNulls(isWrapped ? (answer.value ?? null) : answer, schema));
}

/** A model that is not forced into the format may begin with a <think> block, and often adds a code fence. */
function withoutThinkingOrFence(text: string): string {
  const answer = text.replace(/^\s*<think>.*?<\/think>/s, "");
  const [start, end] = [answer.indexOf("```"), answer.lastIndexOf("```")];
  if (start === end || parseJson(answer) !== undefined) return answer;
  return answer.slice(start + 3, end).replace(/^json/i, "");
}

export function outputInstructions(schema: JsonObject): string {
  return `Give your final answer as one JSON object that fits this JSON Schema, with no other text:\n${JSON.stringify(schema)}`;
}
