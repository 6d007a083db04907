import { explain, HoldpointError, type JsonObject } from "@holdpoint/core";
import { z } from "zod";

// Definitions are checked when they are made, so that a mistake stops a worker from starting
// instead of surfacing in the middle of a thread.

export const name = z.string().regex(/^[\w-]{1,64}$/, "Use 1 to 64 letters, digits, _ or -");
export const count = z.int().positive();
export const callback = z.custom((value) => typeof value === "function", "Expected a function");
export const zodSchema = z.custom<z.ZodType>(
  (value) => typeof value === "object" && value !== null && "_zod" in value,
  "Expected a schema made with zod 4",
);

export function check(schema: z.ZodType, definition: unknown, what: string): void {
  const { error } = schema.safeParse(definition);
  if (!error) return;
  const named = z.object({ name: z.string() }).safeParse(definition).data?.name;
  throw new HoldpointError(
    "bad_config",
    `${what}${named ? ` "${named}"` : ""} is not valid: ${explain(error)}.`,
  );
}

/**
 * Returns the JSON Schema of the schema's input. It forbids unknown keys, so that a typo in an edit is refused and not
 * silently dropped.
 */
export function jsonSchemaOf(
  schema: z.ZodType,
  { isClosed = true }: { isClosed?: boolean } = {},
): JsonObject {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override: ({ zodSchema, jsonSchema, path }) => {
      if (isClosed && jsonSchema.properties && !path.includes("allOf"))
        jsonSchema.additionalProperties ??= false;
      // JSON Schema patterns have no flags, and without its flags a pattern could refuse valid text, so it is left out.
      if (hasPatternFlags(zodSchema)) Object.assign(jsonSchema, { pattern: undefined, allOf: undefined });
    },
  });
  return JSON.parse(JSON.stringify(described));
}

function hasPatternFlags({ _zod: { def } }: z.core.$ZodType): boolean {
  return [def, ...(def.checks ?? []).map((check) => check._zod.def)].some(
    (rule) => "pattern" in rule && rule.pattern instanceof RegExp && /[ims]/.test(rule.pattern.flags),
  );
}
