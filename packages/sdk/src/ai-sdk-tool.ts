import { HoldpointError, messageOf } from "@holdpoint/core";
import { z } from "zod";
import { parametersOfAiSdkTool } from "./ai-sdk-schema.ts";

/** What `tool()` of the AI SDK returns. */
export interface AiSdkTool<Args, Result> {
  description?: string | ((options: never) => string);
  inputSchema: unknown;
  execute?(args: Args, options: never): AsyncIterable<Result> | PromiseLike<Result> | Result;
  toModelOutput?(options: never): unknown;
}

interface CallContext {
  idempotencyKey: string;
  calledBy: "agent" | "workflow";
  signal: AbortSignal;
}

/** The AI SDK's fields that mean nothing here. Any other field is checked as one of Holdpoint's options. */
const unused =
  /^(type|id|args|title|metadata|providerOptions|(output|context)Schema|inputExamples|needsApproval|strict|onInput\w+|supportsDeferredResults|isProviderExecuted|_\w+)$/;

export function isAiSdkTool<Given extends object>(given: Given): given is Given & AiSdkTool<never, unknown> {
  return typeof given === "object" && given !== null && "inputSchema" in given && !("parameters" in given);
}

/** Returns the options of `defineTool`. A tool that looks ungated may have been gated by its agent, so it needs approval. */
export function fromAiSdkTool(
  tool: AiSdkTool<never, unknown> & { name: string; approval?: unknown },
): object {
  const { inputSchema, execute, toModelOutput, description = "", approval = true, ...rest } = tool;
  try {
    if (!execute)
      throw new Error("it has no `execute`. If its provider runs it, list it in the agent's `providerTools`");
    if (typeof description !== "string")
      throw new Error("its description is a function. Give a `description` as text");
    return {
      ...Object.fromEntries(Object.entries(rest).filter(([field]) => !unused.test(field))),
      description,
      approval,
      parameters: parametersOfAiSdkTool(inputSchema),
      async execute(input: never, context: CallContext): Promise<unknown> {
        const { idempotencyKey: toolCallId, signal: abortSignal } = context;
        const options = { toolCallId, messages: [], abortSignal, context, experimental_context: context };
        const output = await lastValueOf(await execute.call(tool, input, options as never));
        if (!toModelOutput || context.calledBy === "workflow") return output;
        // The call has taken effect, so a failure to shape its result must not look like a failure of the call.
        const shaped = async (): Promise<unknown> =>
          shownResult(await toModelOutput({ toolCallId, input, output } as never));
        return shaped().catch(() => output);
      },
    };
  } catch (error) {
    throw new HoldpointError("bad_config", `The tool "${tool.name}" is not valid: ${messageOf(error)}.`);
  }
}

async function lastValueOf(returned: unknown): Promise<unknown> {
  if (typeof returned !== "object" || returned === null || !(Symbol.asyncIterator in returned))
    return returned;
  let last: unknown;
  for await (last of returned as AsyncIterable<unknown>);
  return last;
}

const bytes = z.union([
  z.string().transform((text) => Buffer.from(text, "base64")),
  z.instanceof(Uint8Array),
]);
const outputPart = z.object({
  text: z.string().optional(),
  url: z.string().optional(),
  data: z
    .union([bytes, z.object({ data: bytes }).transform(({ data }) => data)])
    .optional()
    .catch(undefined),
  mediaType: z.string().optional(),
  filename: z.string().optional(),
});
const modelOutput = z.union([
  z.object({ type: z.literal("content"), value: z.array(outputPart) }),
  z.object({
    type: z.enum(["text", "json", "error-text", "error-json"]),
    value: z.unknown().refine((value) => value !== undefined),
  }),
]);

function shownResult(shaped: unknown): unknown {
  const { type, value } = modelOutput.parse(shaped);
  if (type !== "content") return value;
  const text = value.flatMap((part) => part.text ?? part.url ?? []).join("\n");
  const files = value.flatMap(({ data, mediaType, filename = "file" }) =>
    data ? new File([data], filename, { type: mediaType }) : [],
  );
  return files.length > 0 ? { text, files } : text;
}
