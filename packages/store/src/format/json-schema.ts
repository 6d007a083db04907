import { Script } from "node:vm";
import { cut, HoldpointError, type Json, type JsonObject, limits, messageOf } from "@holdpoint/core";
import type { ValidateFunction } from "ajv";

const compiled = new Map<string, ValidateFunction>();
const schemasKept = 500;
const schemaLength = 32 * 1024;
const checkingMs = 500;
const timed = new Script("run()");

/** Ajv asks for the `u` flag, which refuses patterns that zod lets through, such as one with `\-`. */
function regExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}
regExp.code = "RegExp";

async function validatorFor(schema: JsonObject): Promise<ValidateFunction> {
  const text = JSON.stringify(schema);
  let validate = compiled.get(text);
  if (!validate) {
    const { Ajv2020 } = await import("ajv/dist/2020.js");
    // Each schema gets its own instance, because Ajv never frees a schema that it has compiled.
    const ajv = new Ajv2020({
      strict: false,
      meta: false,
      validateSchema: false,
      validateFormats: false,
      code: { regExp },
    });
    validate = ajv.compile(schema);
    if (compiled.size >= schemasKept) compiled.clear();
    compiled.set(text, validate);
  }
  return validate;
}

export async function checkSchema(schema: JsonObject): Promise<void> {
  try {
    if (JSON.stringify(schema).length > schemaLength)
      throw new Error(`it is longer than ${schemaLength} characters`);
    if ("$async" in schema) throw new Error("$async is not JSON Schema");
    await validatorFor(schema);
  } catch (error) {
    throw new HoldpointError("invalid", `The JSON Schema cannot be used: ${cut(messageOf(error), 300)}.`);
  }
}

/** Why a value does not fit a JSON Schema, if it does not. */
export async function schemaViolation(schema: JsonObject, value: Json): Promise<string | undefined> {
  const validate = await validatorFor(schema);
  try {
    // A pattern can backtrack for hours, and only the timeout of `node:vm` can interrupt it.
    const mayRunAway = /"(pattern|patternProperties|\$ref)"/.test(JSON.stringify(schema));
    const run = (): boolean => validate(value);
    if (mayRunAway ? timed.runInNewContext({ run }, { timeout: checkingMs }) : run()) return undefined;
  } catch {
    return `it could not be checked within ${checkingMs} ms`;
  }
  const reasons = (validate.errors ?? []).map(({ instancePath, message, params }) => {
    const detail = params.additionalProperty ?? params.allowedValues?.join(", ");
    return `${instancePath.slice(1).replaceAll("/", ".")} ${message}${detail ? ` (${detail})` : ""}`.trim();
  });
  return cut(reasons.join("; "), limits.errorLength);
}
