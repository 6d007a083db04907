import { z } from "zod";
import { pieces, Rejection } from "../openai/protocol.ts";
import { signatureOf } from "./signature.ts";

const named = z.looseObject({ name: z.string() });
const part = z.strictObject({
  text: z.string().min(1).optional(),
  thought: z.boolean().optional(),
  thoughtSignature: z.string().optional(),
  functionCall: named.optional(),
  functionResponse: named.optional(),
  inlineData: z.object({ mimeType: z.string(), data: z.base64() }).optional(),
});
const request = z.object({
  systemInstruction: z.object({ parts: z.array(part) }).optional(),
  contents: z.array(z.object({ role: z.enum(["user", "model"]), parts: z.array(part).min(1) })).min(1),
  tools: z.array(z.object({ functionDeclarations: z.array(named).default([]) })).default([]),
});
const placeholder = "skip_thought_signature_validator";

/** Checks a request as Gemini 3 does, which wants a signature on the first call of each step. */
function read(body) {
  const { systemInstruction, contents, tools } = request.parse(body);
  const messages = contents.flatMap(({ role, parts }, index) => {
    const calls = parts.flatMap(({ functionCall }) => functionCall ?? []);
    const signature = parts.find(({ functionCall }) => functionCall)?.thoughtSignature;
    if (calls.length > 0 && ![placeholder, signatureOf(calls[0].name, "gemini")].includes(signature))
      throw new Rejection("Function call is missing a thought_signature in functionCall parts.");
    const answers = contents[index + 1]?.parts.filter(({ functionResponse }) => functionResponse) ?? [];
    if (answers.length !== calls.length)
      throw new Rejection(
        "The number of function response parts must equal the number of function call parts.",
      );
    const results = parts.flatMap(({ functionResponse: result }) =>
      result ? { role: "tool", text: result.response.content } : [],
    );
    if (results.length > 0) return results;
    const files = parts.flatMap(({ inlineData: file }) =>
      file ? { mediaType: file.mimeType, data: file.data } : [],
    );
    const other = files.find(
      ({ mediaType }) => !/^(image\/(png|jpeg|webp)|text\/|application\/pdf)/.test(mediaType),
    );
    if (other) throw new Rejection(`Unsupported MIME type: ${other.mediaType}`);
    return {
      role: role === "model" ? "assistant" : role,
      text: parts.flatMap(({ text, thought }) => (text && !thought ? text : [])).join("\n"),
      ...(calls.length > 0 && { calls: calls.map(({ name, args }) => ({ tool: name, args })) }),
      ...(files.length > 0 && { files }),
    };
  });
  return {
    instructions: systemInstruction?.parts.map(({ text }) => text).join("\n") ?? "",
    tools: tools.flatMap(({ functionDeclarations }) => functionDeclarations.map(({ name }) => name)),
    messages,
  };
}

function render({ text = "", reasoning, calls = [], finish, usage }) {
  const { inputTokens = 10, outputTokens = 5, cachedTokens } = usage ?? {};
  const usageMetadata = {
    promptTokenCount: inputTokens,
    candidatesTokenCount: outputTokens,
    cachedContentTokenCount: cachedTokens,
    totalTokenCount: inputTokens + outputTokens,
  };
  const partsWith = (texts) => [
    ...(reasoning ? [{ text: reasoning, thought: true }] : []),
    ...texts.map((piece) => ({ text: piece })),
    ...calls.map(({ tool, args }, index) => ({
      functionCall: { name: tool, args },
      thoughtSignature: index === 0 ? signatureOf(tool, "gemini") : undefined,
    })),
  ];
  const finishReason = { truncated: "MAX_TOKENS", refused: "SAFETY" }[finish] ?? "STOP";
  const reply = (parts, more = {}) => ({
    candidates: [{ content: { role: "model", parts }, ...more }],
    usageMetadata,
  });
  const sse = (event) => `data: ${JSON.stringify(event)}\r\n\r\n`;
  return {
    whole: reply(partsWith(text ? [text] : []), { finishReason }),
    events: partsWith(pieces(text))
      .map((one) => sse(reply([one])))
      .join(""),
    lastEvents: sse(reply([{ text: "" }], { finishReason })),
  };
}

export const geminiApi = {
  read,
  render,
  errorBody: ({ message, type }, code) => ({ error: { code, message, status: type } }),
};
