import { isDeepStrictEqual } from "node:util";
import {
  type Call,
  cut,
  explain,
  isJsonObject,
  type Json,
  limits,
  type ShownCall,
  sameJson,
} from "@holdpoint/core";
import { jsonSchemaOf } from "@holdpoint/sdk";
import { schemaViolation } from "@holdpoint/store/without-redis";
import type { z } from "zod";
import { toJson } from "../to-json.ts";

export type ParsedArgs =
  | { violation: string }
  | {
      /** The value that the tool author's code receives. */
      value: unknown;
      /** What is stored and shown to people. Together, its `args` and `parsed` contain every field of `value`. */
      shown: ShownCall;
    };

export async function parseArgs(schema: z.ZodType, call: Call): Promise<ParsedArgs> {
  const { tool, args: given } = call;
  if (!isJsonObject(given)) return { violation: "they must be one JSON object" };
  const { data: value, error } = await schema.safeParseAsync(structuredClone(given));
  if (error) return { violation: explain(error) };
  const parsed = toJson(value, limits.resultLength);
  if (sameJson(parsed, given)) return { value, shown: { tool, args: given } };

  const givesTheSame = async (args: Json): Promise<boolean> => {
    const again = await schema.safeParseAsync(structuredClone(args)).catch(() => undefined);
    return again?.success === true && sameJson(toJson(again.data, limits.resultLength), parsed);
  };
  if (await givesTheSame(parsed)) return { value, shown: { tool, args: parsed } };

  // A transform such as dollars to cents must not be applied twice, so its input is kept, with the defaults added.
  const filled = withMissingFields(given, parsed);
  const acceptsFilled =
    !sameJson(filled, given) &&
    (await givesTheSame(filled)) &&
    !(await schemaViolation(jsonSchemaOf(schema), filled));
  const args = acceptsFilled ? filled : given;
  // A schema that adds the time or a random id never gives the same result twice, so people would be asked for ever. A
  // pinned call therefore keeps the value that they were last shown.
  if (
    call.pinned &&
    call.parsed !== undefined &&
    sameJson(args, given) &&
    hasSameFields(call.parsed, parsed) &&
    isPlain(value)
  ) {
    return { value: structuredClone(call.parsed), shown: { tool, args, parsed: call.parsed } };
  }
  return { value, shown: { tool, args, parsed } };
}

/**
 * Returns the arguments that a tool receives. They are parsed again, since they may hold values that JSON cannot. If
 * the result differs from the log, the logged value is used where possible, and otherwise an approved call throws.
 */
export async function argumentsOf(
  schema: z.ZodType,
  { args, parsed = args, approval }: Call,
): Promise<unknown> {
  const value = await schema.parseAsync(structuredClone(args));
  if (sameJson(toJson(value, limits.resultLength), parsed)) return value;
  if (isPlain(value)) return structuredClone(parsed);
  if (!approval) return value;
  throw new Error(
    "The call did not run, because its schema no longer gives the arguments that were approved.",
  );
}

/** The value as it would be read back from the store, or undefined if it cannot be stored. */
export function asJson(value: unknown): Json | undefined {
  try {
    return JSON.parse(JSON.stringify(value));
  } catch {
    return undefined;
  }
}

/** Says why a value does not fit a schema, if it does not. */
export async function violationOf(schema: z.ZodType, value: Json): Promise<string | undefined> {
  const { error } = await schema.safeParseAsync(structuredClone(value));
  return error && cut(`${explain(error)}.`, limits.errorLength);
}

function isPlain(value: unknown): boolean {
  return isDeepStrictEqual(value, asJson(value));
}

function withMissingFields(base: Json, full: Json | undefined): Json {
  if (Array.isArray(base) && Array.isArray(full))
    return base.map((item, index) => withMissingFields(item, full[index]));
  if (!isJsonObject(base) || !isJsonObject(full)) return base;
  const own = Object.entries(base).map(([key, value]) => [key, withMissingFields(value, full[key])]);
  return { ...full, ...Object.fromEntries(own) };
}

function hasSameFields(a: Json, b: Json): boolean {
  return sameJson(withMissingFields(a, b), a) && sameJson(withMissingFields(b, a), b);
}
