import { HoldpointError, sumOfUsage, type Usage } from "@holdpoint/core";
import { brokenReply, tooLarge } from "../errors.ts";
import { cannotTake, type FileData, filesOfRequest, loadFiles } from "../files.ts";
import { type Model, ModelError, type ModelReply, type ModelRequest } from "../model.ts";
import { parseOptions } from "../options.ts";
import { needsWrapping } from "../schema/output-schema.ts";
import { emptyStream, exchange } from "./exchange.ts";
import { type AiSdkModelOptions, modelOptions, type Settings } from "./options.ts";
import { replyOf, usageOf } from "./reply.ts";
import { type CallOptions, callOptionsOf, type Faults, identityOf } from "./request.ts";
import { type AiSdkLanguageModel, type Part, type Reply, versions } from "./specification.ts";
import { storedParts } from "./stored-parts.ts";

// The errors with which providers refuse a part of a request that can be sent in another form.
const historyFault =
  /signature|expected .?thinking|thinking.? (or .{1,30} )?blocks?|encrypted.content|provided without its required|different Azure OpenAI resource/i;
const schemaFault =
  /response.?(mime.?type|schema|format)|output_(format|config)|json mode|structured output/i;
const streamFault = /in streaming mode|not support streaming/i;
const fileFault = /media.?type|mime.?type|file (part|type|format)/i;

/** Anthropic pauses a turn in which it runs many tools of its own, and goes on when it is sent that turn back. */
const maxPauses = 10;

interface Attempt {
  model: AiSdkLanguageModel;
  settings: Settings;
  request: ModelRequest;
  dataOf: FileData;
}

/** Any language model of the AI SDK. An agent takes one as it is too: use this function to give it options. */
export function aiSdkModel(model: AiSdkLanguageModel, options: AiSdkModelOptions = {}): Model {
  const settings = parseOptions(modelOptions, options, "aiSdkModel");
  if (!versions.includes(model?.specificationVersion) || typeof model.doStream !== "function")
    throw new HoldpointError("bad_config", "aiSdkModel needs a language model of the AI SDK 5, 6 or 7.");
  return {
    name: settings.name ?? model.modelId,
    provider: model.provider.replace(/\..*/, ""),
    async respond(request: ModelRequest): Promise<ModelReply> {
      const attempt = { model, settings, request, dataOf: await loadFiles(request) };
      return ask(attempt, {}, settings.stream).catch((error: unknown) => {
        throw namingTheFile(attempt, error);
      });
    },
  };
}

/** What the provider refuses is sent again in another form, once for each fault. An unchanged retry would fail for ever. */
async function ask(attempt: Attempt, faults: Faults, streams: boolean): Promise<ModelReply> {
  const { model, settings, request, dataOf } = attempt;
  const { outputSchema, messages } = request;
  let hasStreamed = false;
  function onText(delta: string): void {
    if (outputSchema && needsWrapping(outputSchema)) return;
    hasStreamed = true;
    request.onText(delta);
  }
  try {
    const options = callOptionsOf(model, settings, request, dataOf, faults);
    const { whole, usage } = await wholeTurn(attempt, options, streams ? onText : undefined);
    const about = {
      format: "ai-sdk/1",
      model: identityOf(model),
      ...(faults.history && { restart: true as const }),
    } as const;
    const reply = replyOf(whole, usage, request, about);
    if (Buffer.byteLength(JSON.stringify(reply)) > settings.maxReplyBytes) throw tooLarge(settings);
    if (!hasStreamed && reply.text) request.onText(reply.text);
    return reply;
  } catch (error) {
    if (!(error instanceof ModelError) || hasStreamed) throw error;
    const says = (fault: RegExp): boolean => error.kind === "permanent" && fault.test(error.message);
    if (streams && (says(streamFault) || error.message.endsWith(emptyStream)))
      return ask(attempt, faults, false);
    if (!faults.schema && outputSchema && says(schemaFault))
      return ask(attempt, { ...faults, schema: true }, streams);
    const hasSteps = messages.some(({ role }) => role === "assistant");
    if (!faults.history && hasSteps && /^HTTP 400/.test(error.message) && says(historyFault))
      return ask(attempt, { ...faults, history: true }, streams);
    throw error;
  }
}

async function wholeTurn(
  { model, settings, request }: Attempt,
  options: CallOptions,
  onText: ((delta: string) => void) | undefined,
): Promise<{ whole: Reply; usage: Usage | undefined }> {
  const content: Part[] = [];
  let usage: Usage | undefined;
  for (let pauses = 0; pauses <= maxPauses; pauses++) {
    const soFar =
      pauses === 0 ? [] : [{ role: "assistant", content: storedParts(content, undefined) } as const];
    const reply = await exchange(
      model,
      settings,
      { ...options, prompt: [...options.prompt, ...soFar] },
      request.signal,
      onText,
    );
    content.push(...reply.content);
    usage = usage ? sumOfUsage(usage, usageOf(reply)) : usageOf(reply);
    if (!isPaused(model, reply)) return { whole: { ...reply, content }, usage };
  }
  throw brokenReply(`paused more than ${maxPauses} times`);
}

/** V2 does not give the provider's own reason, so there a pause is a reply that ends with the provider's tools. */
function isPaused(
  { specificationVersion, provider }: AiSdkLanguageModel,
  { finishReason, content }: Reply,
): boolean {
  if (specificationVersion !== "v2") return finishReason.raw === "pause_turn";
  const last = content.findLast(({ type }) => type !== "source");
  const endsWithTool = last?.type === "tool-result" || last?.providerExecuted === true;
  return provider.includes("anthropic") && finishReason.unified === "stop" && endsWithTool;
}

function namingTheFile({ model, request }: Attempt, error: unknown): unknown {
  if (!(error instanceof ModelError) || error.kind !== "permanent" || !fileFault.test(error.message))
    return error;
  const files = filesOfRequest(request);
  const file =
    files.find(({ mediaType }) => error.message.includes(mediaType)) ??
    (files.length === 1 ? files[0] : undefined);
  return file
    ? cannotTake(model.modelId, file, `Its provider says: ${error.message.replace(/\.?$/, ".")}`)
    : error;
}
