import { isJsonObject, type JsonObject, messageOf } from "@holdpoint/core";
import { z } from "zod";
import { zodToJsonSchema } from "zod-to-json-schema";
import { ownJsonSchema } from "./json-schema-parameters.ts";

interface StandardSchema {
  "~standard": {
    vendor: string;
    validate(value: unknown): Promise<{ value?: unknown; issues?: { message: string; path?: unknown[] }[] }>;
    jsonSchema?: { input(options: { target: string }): JsonObject };
  };
}

/** What `jsonSchema()` and `zodSchema()` of the AI SDK return. */
interface WrappedSchema {
  jsonSchema: JsonObject;
  validate?(value: unknown): Promise<{ success: boolean; value?: unknown; error?: unknown }>;
}

type Check = (args: unknown, refuse: (message: string, path?: PropertyKey[]) => void) => Promise<unknown>;

/** Turns any `inputSchema` that the AI SDK takes into a zod schema with the same checks and the same JSON Schema. */
export function parametersOfAiSdkTool(given: unknown): z.ZodType {
  const schema = typeof given === "function" && !("~standard" in given) ? given() : given;
  if (schema?._zod) return schema;
  if (schema?.["~standard"]) return fromStandard(schema);
  const { jsonSchema, validate }: Partial<WrappedSchema> = schema ?? {};
  if (!isJsonObject(jsonSchema) || "then" in jsonSchema)
    throw new Error(
      "its `inputSchema` must give a JSON Schema at once. Await one that is a promise, and wrap it in jsonSchema()",
    );
  // The AI SDK would let anything through a schema without `validate`, but an approver's edit has to be checked.
  if (!validate) return fromStandard(z.fromJSONSchema(jsonSchema) as unknown as StandardSchema, jsonSchema);
  return checkedBy(jsonSchema, async (args, refuse) => {
    const { success, value, error } = await validate(args);
    return success ? value : refuse(messageOf(error));
  });
}

function fromStandard(
  schema: StandardSchema,
  jsonSchema: JsonObject = jsonSchemaOfStandard(schema),
): z.ZodType {
  return checkedBy(jsonSchema, async (args, refuse) => {
    const { value, issues = [] } = await schema["~standard"].validate(args);
    for (const { message, path = [] } of issues)
      refuse(
        message,
        path.map((part) => String(isJsonObject(part) ? part.key : part)),
      );
    return value;
  });
}

function jsonSchemaOfStandard(schema: StandardSchema): JsonObject {
  const { vendor, jsonSchema } = schema["~standard"];
  if (jsonSchema) return jsonSchema.input({ target: "draft-2020-12" });
  // zod 3 cannot describe itself.
  if (vendor === "zod") return zodToJsonSchema(schema as never, { $refStrategy: "none" }) as JsonObject;
  throw new Error(`its \`inputSchema\`, made with ${vendor}, has no JSON Schema. Wrap it in jsonSchema()`);
}

function checkedBy(jsonSchema: JsonObject, check: Check): z.ZodType {
  return z
    .custom<JsonObject>(isJsonObject)
    .transform((args, context) =>
      check(args, (message, path) => context.addIssue({ code: "custom", message, path })),
    )
    .meta(ownJsonSchema(jsonSchema));
}
