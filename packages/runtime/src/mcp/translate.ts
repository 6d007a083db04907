import { isJsonObject, type JsonObject, json, textOf } from "@holdpoint/core";
import type { ToolContext } from "@holdpoint/sdk";
import { OutcomeUnknownError, ownJsonSchema } from "@holdpoint/sdk";
import { checkSchema, schemaViolation, sha256 } from "@holdpoint/store/without-redis";
import { z } from "zod";

/** Returns a tool name that OpenAI accepts. It depends on no other tool, so it is stable when the server adds tools. */
export function validName(name: string): string {
  if (/^[\w-]{1,64}$/.test(name)) return name;
  return `${name.replace(/[^\w-]/g, "_").slice(0, 57)}_${sha256(name).slice(0, 6)}`;
}

/** Wraps the server's JSON Schema, which checks arguments and is shown to the model. Throws if it cannot be used. */
export async function parametersOf(inputSchema: JsonObject): Promise<z.ZodType<JsonObject>> {
  const schema = ownJsonSchema(inputSchema);
  await checkSchema(schema);
  return z
    .custom<JsonObject>(isJsonObject)
    .superRefine(async (args, context) => {
      const message = await schemaViolation(schema, args);
      if (message) context.addIssue({ code: "custom", message });
    })
    .meta(schema);
}

const embedded = z.object({
  data: z.string().optional(),
  blob: z.string().optional(),
  mimeType: z.string().optional(),
  uri: z.string().optional(),
  text: z.string().optional(),
});
const block = embedded.extend({ type: z.string(), resource: embedded.optional() });
const callResult = z.object({
  content: z.array(block).default([]),
  structuredContent: json.optional(),
  isError: z.boolean().optional(),
});

/**
 * Converts a reply to the call's result. A model is shown the text, and a workflow gets the structured content. Throws
 * if the server reports a failure.
 */
export function resultOf(
  reply: unknown,
  redact: (text: string) => string,
  calledBy: ToolContext["calledBy"],
): unknown {
  const result = callResult.safeParse(reply).data;
  if (!result) throw new OutcomeUnknownError("The MCP server's reply is not the result of a call.");
  const { content, structuredContent, isError } = result;
  const parts = content.map(({ type, resource, ...own }) => {
    const { text, uri, mimeType, blob, data = blob } = resource ?? own;
    if (data === undefined) return text ?? uri ?? `[${type} left out]`;
    return new File([Buffer.from(data, "base64")], uri ?? type, { type: mimeType });
  });
  const [texts, files] = [
    parts.filter((part) => typeof part === "string"),
    parts.filter((part) => part instanceof File),
  ];
  const text = texts.length > 0 ? texts.join("\n") : undefined;
  if (isError)
    throw new Error(
      redact(textOf(text ?? structuredContent ?? "")) || "The tool failed, and gave no reason.",
    );
  // A server may repeat its files as base64 in the structured content, which a model must not be sent as text.
  if (files.length > 0)
    return {
      text: text ?? "",
      files,
      structuredContent: calledBy === "workflow" ? structuredContent : undefined,
    };
  return (calledBy === "workflow" ? (structuredContent ?? text) : (text ?? structuredContent)) ?? "";
}
