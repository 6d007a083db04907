import type { FileRef, Json, JsonObject } from "@holdpoint/core";
import { type FileData, labelOf } from "../../files.ts";
import { ownOpaque, type Turn, turnsOf } from "../../history.ts";
import { type ChatOpaque, chatOpaque } from "../opaque.ts";
import type { Settings } from "../options.ts";
import { pdfName, withParams } from "../prompt.ts";
import type { Prompt } from "../wire.ts";

// The errors with which Gemini, DeepSeek and Mistral, in that order, refuse a step that another model made.
const needsSignature = /thought.signature/i;
const needsReasoning = /reasoning_content/;
const needsShortIds = /tool call id was/i;
export const chatHistoryFault = new RegExp(
  [needsSignature, needsReasoning, needsShortIds].map(({ source }) => source).join("|"),
  "i",
);

/** The placeholder signature that Gemini accepts on a call that it did not make. */
const noSignature = { extra_content: { google: { thought_signature: "skip_thought_signature_validator" } } };

export function chatBody(prompt: Prompt, { model, stream, params, maxTokensField }: Settings): JsonObject {
  const { instructions, tools, output, maxOutputTokens, historyFault = "" } = prompt;
  const turns = turnsOf(
    prompt.messages,
    (stored) => ownOpaque(chatOpaque, model, stored),
    !needsShortIds.test(historyFault),
  );
  const messages = turns.flatMap((turn) => messagesOf(turn, historyFault, prompt.dataOf));
  if (instructions) messages.unshift({ role: "system", content: instructions });
  const body: JsonObject = { model, messages, stream };
  if (stream) body.stream_options = { include_usage: true };
  if (tools.length > 0) body.tools = tools.map((tool) => ({ type: "function", function: tool }));
  if (maxOutputTokens) body[maxTokensField] = maxOutputTokens;
  if (output === "json_object") body.response_format = { type: output };
  else if (output) body.response_format = { type: "json_schema", json_schema: { name: "output", ...output } };
  return withParams(body, params);
}

function messagesOf(turn: Turn<ChatOpaque>, fault: string, dataOf: FileData): JsonObject[] {
  if (turn.role === "user") return [{ role: "user", content: contentOf(turn.text, turn.files, dataOf) }];
  if (turn.role === "tool") return [{ role: "tool", tool_call_id: turn.id, content: turn.text }];
  const { text, calls, opaque } = turn;
  // Several servers refuse a message with nothing in it.
  if (!text && calls.length === 0) return [];
  const message: JsonObject = {
    ...(needsReasoning.test(fault) ? { reasoning_content: "" } : {}),
    ...opaque?.message,
    role: "assistant",
    content: opaque?.parts ? [...opaque.parts, ...(text ? [{ type: "text", text }] : [])] : text || null,
  };
  if (calls.length === 0) return [message];
  const toolCalls = calls.map(({ id, ...call }, index) => ({
    ...(index === 0 && needsSignature.test(fault) ? noSignature : {}),
    ...opaque?.calls?.[index],
    id,
    type: "function",
    function: call,
  }));
  return [{ ...message, tool_calls: toolCalls }];
}

function contentOf(text: string, files: FileRef[], dataOf: FileData): Json {
  if (files.length === 0) return text;
  const parts = files.flatMap((file): JsonObject[] => {
    const url = `data:${file.mediaType};base64,${dataOf(file)}`;
    return [
      { type: "text", text: labelOf(file) },
      file.mediaType.startsWith("image/")
        ? { type: "image_url", image_url: { url } }
        : { type: "file", file: { filename: pdfName(file), file_data: url } },
    ];
  });
  return [...parts, { type: "text", text }];
}
