import type { JsonObject } from "@holdpoint/core";
import { z } from "zod";
import { type Api, Rejection, type SeenMessage, type SeenRequest, seenArgs } from "./protocol.ts";
import { firstItemId, renderResponse, sealOf } from "./responses-output.ts";
import {
  callName,
  checkJsonMode,
  checkPairs,
  checkSchema,
  formatFields,
  imageUrl,
  joined,
  pdfFields,
  toolFields,
} from "./rules.ts";

const id = z.string().optional();
const callId = z.string().min(1).max(64);
const part = z.union([
  z.object({ text: z.string() }).transform(({ text }) => text),
  z
    .object({ type: z.literal("input_image"), image_url: imageUrl, detail: z.string() })
    .transform((one) => one.image_url),
  z.object({ type: z.literal("input_file"), ...pdfFields }).transform((one) => one.file_data),
]);
const content = z.union([z.string(), z.array(part)]).transform((given) => joined([given].flat()));
const item = z.union([
  z.object({
    type: z.literal("message").default("message"),
    id,
    role: z.enum(["system", "developer", "user", "assistant"]),
    content,
  }),
  z.object({
    type: z.literal("reasoning"),
    id: z.string(),
    summary: z.array(z.unknown()),
    encrypted_content: z.string().nullish(),
  }),
  z.object({ type: z.literal("function_call"), id, call_id: callId, name: callName, arguments: z.string() }),
  z.object({ type: z.literal("function_call_output"), id, call_id: callId, output: z.string() }),
]);
type Item = z.infer<typeof item>;

const request = z.object({
  model: z.string().min(1),
  instructions: z.string().nullish(),
  input: z.array(item).min(1),
  tools: z.array(z.strictObject({ type: z.literal("function"), ...toolFields })).default([]),
  max_output_tokens: z.int().min(16).nullish(),
  text: z
    .object({
      format: z
        .union([
          z.strictObject({ type: z.literal("json_schema"), ...formatFields }),
          z.object({ type: z.enum(["json_object", "text"]) }),
        ])
        .optional(),
    })
    .optional(),
});

function read(body: JsonObject): Omit<SeenRequest, "body"> {
  const { model, instructions, input, tools, text } = request.parse(body);
  for (const tool of tools) checkSchema(tool.name, tool.parameters, tool.strict);
  if (text?.format?.type === "json_schema")
    checkSchema("response_format", text.format.schema, text.format.strict);
  if (text?.format?.type === "json_object") checkJsonMode(input);
  checkReasoning(input, model);
  const messages: SeenMessage[] = [];
  const system = instructions ? [instructions] : [];
  for (const entry of input) {
    if (entry.type === "function_call_output") {
      messages.push({ role: "tool", text: entry.output, callId: entry.call_id });
    } else if (entry.type === "function_call") {
      const last = messages.at(-1);
      const step: SeenMessage = last?.role === "assistant" ? last : { role: "assistant", text: "" };
      if (step !== last) messages.push(step);
      step.calls = [
        ...(step.calls ?? []),
        { id: entry.call_id, tool: entry.name, args: seenArgs(entry.arguments) },
      ];
    } else if (entry.type === "message") {
      if (entry.role === "user" || entry.role === "assistant")
        messages.push({ role: entry.role, ...entry.content });
      else system.push(entry.content.text);
    }
  }
  checkPairs(messages);
  return { instructions: system.join("\n"), tools: tools.map(({ name }) => name), messages };
}

/** The ids say which items belong together, so this holds across a restart of the stand-in. */
function checkReasoning(input: Item[], model: string): void {
  const ids = new Set<string>();
  for (const [index, entry] of input.entries()) {
    if (!entry.id) continue;
    if (ids.has(entry.id)) throw new Rejection(`Duplicate item found with id ${entry.id}`);
    ids.add(entry.id);
    const [, reasoned] = /^item_(rs_[0-9a-f]+)_/.exec(entry.id) ?? [];
    if (reasoned && !ids.has(reasoned)) {
      throw new Rejection(`Item '${entry.id}' was provided without its required 'reasoning' item`);
    }
    if (entry.type !== "reasoning") continue;
    if (!entry.encrypted_content) throw new Rejection(`Item with id '${entry.id}' not found`);
    if (entry.encrypted_content !== sealOf(entry.id, model)) {
      throw new Rejection("The encrypted content could not be verified", "invalid_encrypted_content");
    }
    if (input[index + 1]?.id !== firstItemId(entry.id)) {
      throw new Rejection(`Item '${entry.id}' was provided without its required following item`);
    }
  }
}

export const responsesApi: Api = { read, render: renderResponse };
