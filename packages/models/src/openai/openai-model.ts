import { viewableTypes } from "@holdpoint/core";
import { redactedError, tooLarge } from "../errors.ts";
import { cannotTake, type FileData, filesOfRequest, loadFiles } from "../files.ts";
import { type Model, ModelError, type ModelReply, type ModelRequest } from "../model.ts";
import { parseOptions } from "../options.ts";
import { readArgs } from "../read-args.ts";
import { needsWrapping, readOutput } from "../schema/output-schema.ts";
import { chatReader } from "./chat/reply.ts";
import { chatBody, chatHistoryFault } from "./chat/request.ts";
import { type Connection, connect } from "./connection.ts";
import { exchange } from "./exchange.ts";
import { modelOptions, type OpenAiModelOptions, type Settings } from "./options.ts";
import { type Faults, promptOf } from "./prompt.ts";
import { responsesReader } from "./responses/reply.ts";
import { responsesBody, responsesHistoryFault } from "./responses/request.ts";
import type { WireApi } from "./wire.ts";

const apis: Record<Settings["api"], WireApi> = {
  responses: {
    path: "/responses",
    historyFault: responsesHistoryFault,
    body: responsesBody,
    reader: responsesReader,
  },
  chat: { path: "/chat/completions", historyFault: chatHistoryFault, body: chatBody, reader: chatReader },
};

const includeFault = /encrypted content is not supported/i;
const schemaFault = /invalid_function_parameters|invalid.(json.)?schema/i;

/** A model behind OpenAI's Responses or Chat Completions API, at OpenAI or on a compatible server. */
export function openaiModel(options: OpenAiModelOptions): Model {
  const settings = parseOptions(modelOptions, options, "openaiModel");
  let connecting: Promise<Connection> | undefined;
  /** What the server has refused for good, so that later requests need not find it out again. */
  const lasting: Pick<Faults, "include"> = {};
  return {
    name: settings.name ?? settings.model,
    async respond(request: ModelRequest): Promise<ModelReply> {
      // Requests that come together share one pool of connections. A failure is not kept.
      connecting ??= connect(settings);
      const connection = await connecting.catch((error: unknown) => {
        connecting = undefined;
        throw error;
      });
      const other = filesOfRequest(request).find(({ mediaType }) => !viewableTypes.includes(mediaType));
      if (other) throw cannotTake(settings.model, other, "It takes PDF, PNG, JPEG, GIF and WebP.");
      try {
        return await ask(
          { connection, settings, request, dataOf: await loadFiles(request), lasting },
          { ...lasting },
        );
      } catch (error) {
        request.signal.throwIfAborted();
        throw error instanceof ModelError ? redactedError(error, connection.secrets) : error;
      }
    },
  };
}

interface Attempt {
  connection: Connection;
  settings: Settings;
  request: ModelRequest;
  dataOf: FileData;
  lasting: Faults;
}

/**
 * If the server refuses the history, a strict schema or the wish for reasoning, the request is sent again in another
 * form, once for each of them. An unchanged retry would fail for ever.
 */
async function ask(attempt: Attempt, faults: Faults): Promise<ModelReply> {
  const { connection, settings, request, dataOf, lasting } = attempt;
  const { tools, outputSchema, signal } = request;
  const api = apis[settings.api];
  const body = api.body(promptOf(request, dataOf, settings, faults), settings);
  let hasStreamed = false;
  const reader = api.reader({
    model: settings.model,
    toolNames: tools.map(({ name }) => name),
    historyWasRefused: faults.history !== undefined,
    onText(delta: string): void {
      if (!delta || (outputSchema && needsWrapping(outputSchema))) return;
      hasStreamed = true;
      request.onText(delta);
    },
    argsOf: (tool, written) => readArgs(written, tools.find(({ name }) => name === tool)?.parameters),
    textOf: (written, hasCalls) => (outputSchema && !hasCalls ? readOutput(written, outputSchema) : written),
  });

  try {
    await exchange(connection, settings, { path: api.path, body, reader, signal });
    const reply = reader.reply();
    if (Buffer.byteLength(JSON.stringify(reply)) > settings.maxReplyBytes) throw tooLarge(settings);
    if (!hasStreamed && reply.text) request.onText(reply.text);
    return reply;
  } catch (error) {
    if (!(error instanceof ModelError) || error.kind !== "permanent" || hasStreamed) throw error;
    lasting.include ??= includeFault.exec(error.message)?.[0];
    const nextFaults = {
      include: lasting.include,
      history: faults.history ?? api.historyFault.exec(error.message)?.[0],
      schema: faults.schema ?? schemaFault.exec(error.message)?.[0],
    };
    const nextBody = api.body(promptOf(request, dataOf, settings, nextFaults), settings);
    if (JSON.stringify(nextBody) === JSON.stringify(body)) throw error;
    return ask(attempt, nextFaults);
  }
}
