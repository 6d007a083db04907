import { type Model, ModelError, type ModelReply, type ModelRequest } from "../model.ts";
import { needsWrapping, readOutput } from "../schema/output-schema.ts";
import { chatReader } from "./chat/reply.ts";
import { chatBody, chatHistoryFault } from "./chat/request.ts";
import { type Connection, connect } from "./connection.ts";
import { redactedError } from "./errors.ts";
import { exchange, tooLarge } from "./exchange.ts";
import { modelOptions, type OpenAiModelOptions, parseOptions, type Settings } from "./options.ts";
import { type Faults, promptOf, readArgs } from "./prompt.ts";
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

const schemaFault = /invalid_function_parameters|invalid.(json.)?schema/i;

/** A model behind OpenAI's Responses or Chat Completions API, at OpenAI or on a compatible server. */
export function openaiModel(options: OpenAiModelOptions): Model {
  const settings = parseOptions(modelOptions, options, "openaiModel");
  let connection: Connection | undefined;
  return {
    name: settings.name ?? settings.model,
    async respond(request: ModelRequest): Promise<ModelReply> {
      connection ??= await connect(settings);
      try {
        return await ask(connection, settings, request, {});
      } catch (error) {
        request.signal.throwIfAborted();
        throw error instanceof ModelError ? redactedError(error, connection.secrets) : error;
      }
    },
  };
}

/**
 * If the server refuses the history or a strict schema, the request is sent again in another form, once for each of the
 * two. An unchanged retry would fail for ever.
 */
async function ask(
  connection: Connection,
  settings: Settings,
  request: ModelRequest,
  faults: Faults,
): Promise<ModelReply> {
  const { tools, outputSchema, signal } = request;
  const api = apis[settings.api];
  const body = api.body(promptOf(request, settings, faults), settings);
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
    const nextFaults = {
      history: faults.history ?? api.historyFault.exec(error.message)?.[0],
      schema: faults.schema ?? schemaFault.exec(error.message)?.[0],
    };
    const nextBody = api.body(promptOf(request, settings, nextFaults), settings);
    if (JSON.stringify(nextBody) === JSON.stringify(body)) throw error;
    return ask(connection, settings, request, nextFaults);
  }
}
