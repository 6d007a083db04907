import type { Json, JsonObject } from "@holdpoint/core";
import { parseJson } from "./parse-json.ts";
import { stripNulls } from "./schema/strip-nulls.ts";

export function readArgs(written: string, parameters: JsonObject | undefined): Json {
  if (/^\s*(null\s*)?$/.test(written)) return {};
  const parsed = parseJson(written) ?? written;
  // Some servers encode the arguments twice.
  const args = typeof parsed === "string" && parsed.startsWith("{") ? (parseJson(parsed) ?? parsed) : parsed;
  return parameters ? stripNulls(args, parameters) : args;
}
