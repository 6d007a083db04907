import { compiled, type JsonObject, jsonObject } from "@holdpoint/core";
import { z } from "zod";
import { brokenReply, providerError } from "../../errors.ts";
import { argumentsText, maybe, maybeCount, maybeText } from "../../lenient.ts";
import type { ModelReply } from "../../model.ts";
import { listOf, objectOf } from "../../schema/keywords.ts";
import type { ResponsesOpaque } from "../opaque.ts";
import { wireUsage } from "../usage.ts";
import { type ReadContext, type ReplyReader, unfinishedReply } from "../wire.ts";
import { storedItems } from "./items.ts";

const response = z.object({
  status: maybeText,
  error: maybe(jsonObject),
  incomplete_details: maybe(z.object({ reason: maybeText })),
  output: maybe(z.array(jsonObject)),
  usage: wireUsage,
});
type WireResponse = Partial<z.infer<typeof response>>;

const event = z.object({
  type: maybeText,
  output_index: maybeCount,
  delta: maybeText,
  item: maybe(jsonObject),
  response: maybe(response),
});

const functionCall = z.object({ call_id: maybeText, name: maybeText, arguments: argumentsText });

/** An output item that is assembled from stream events, for servers whose last event has no output. */
interface StreamedItem {
  index: number | undefined;
  item: JsonObject;
  deltas: string;
  isDone: boolean;
}

export function responsesReader(context: ReadContext): ReplyReader {
  const streamed: StreamedItem[] = [];
  let final: WireResponse | undefined;
  let sawEndMark = false;

  function openItem(index: number | undefined, item: JsonObject): StreamedItem {
    const open = streamed.findLast(
      (entry) => !entry.isDone && entry.item.type === item.type && (index ?? entry.index) === entry.index,
    );
    if (open) return open;
    const entry = { index, item, deltas: "", isDone: false };
    streamed.push(entry);
    return entry;
  }

  return {
    takeWhole(body: JsonObject): void {
      final = response.parse(body);
      if (!final.output && !final.status) {
        throw brokenReply(`has no output. Does the server need api: "chat"? It sent ${JSON.stringify(body)}`);
      }
    },
    takeEvent(payload: JsonObject): void {
      const { type = "", output_index: index, delta = "", item, response } = compiled(event).parse(payload);
      const ending = /^response\.(completed|done|incomplete|failed|cancelled)$/.exec(type)?.[1];
      if (ending) {
        const isClean = ending === "completed" || ending === "done";
        final = { ...response, status: isClean ? response?.status : ending };
      } else if (item && type.startsWith("response.output_item.")) {
        Object.assign(openItem(index, item), { item, isDone: type.endsWith(".done") });
      } else if (type === "response.function_call_arguments.delta") {
        openItem(index, { type: "function_call" }).deltas += delta;
      } else if (type === "response.output_text.delta") {
        const message = openItem(index, { type: "message" });
        message.deltas += delta;
        if (message.item.phase !== "commentary") context.onText(delta);
      }
    },
    takeEndMark(): void {
      sawEndMark = true;
    },
    isDone: () => sawEndMark || final !== undefined,
    reply(): ModelReply {
      if (!final) throw brokenReply("ended before it was complete");
      return replyOf(final, final.output?.length ? final.output : streamed.map(finishedItem), context);
    },
  };
}

function finishedItem({ item, deltas, isDone }: StreamedItem): JsonObject {
  if (isDone || !deltas) return item;
  if (item.type === "function_call") return { ...item, arguments: deltas };
  const { id: _unfinished, ...message } = item;
  return { ...message, content: [{ type: "output_text", text: deltas }] };
}

function replyOf(final: WireResponse, output: JsonObject[], context: ReadContext): ModelReply {
  const { status = "completed", error, usage } = final;
  if (error) throw providerError(error);
  if (status !== "completed" && status !== "incomplete") throw brokenReply(`has the status "${status}"`);

  const callItems = output
    .filter((item) => item.type === "function_call")
    .map((item) => functionCall.parse(item));
  const messages = output.filter((item) => item.type === "message");
  // Commentary is a progress remark and not the answer. It is used only if the reply has no other message and no call.
  const answers = messages.filter((item) => item.phase !== "commentary");
  const text = wordsOf(answers.length + callItems.length > 0 ? answers : messages, "text");
  const refusal = wordsOf(messages, "refusal");
  if (refusal || final.incomplete_details?.reason === "content_filter") {
    return unfinishedReply("refused", refusal || text, usage);
  }
  if (status === "incomplete" || output.some((item) => item.status === "incomplete")) {
    return unfinishedReply("truncated", text, usage);
  }

  const calls = callItems.map(({ call_id: providerId, name: tool = "", arguments: written }) => ({
    ...(providerId ? { providerId } : {}),
    tool,
    args: context.argsOf(tool, written),
  }));
  const reply = { text: context.textOf(text, calls.length > 0), calls, ...(usage ? { usage } : {}) };
  const items = storedItems(output, reply);
  if (items.length === 0 && !context.historyWasRefused) return reply;
  const opaque: ResponsesOpaque = { format: "openai-responses/1", model: context.model, items };
  return { ...reply, opaque: context.historyWasRefused ? { ...opaque, restart: true } : opaque };
}

function wordsOf(messages: JsonObject[], field: "text" | "refusal"): string {
  return messages
    .flatMap(({ content }) => (typeof content === "string" ? [{ text: content }] : listOf(content)))
    .map((part) => objectOf(part)[field])
    .filter((words) => typeof words === "string")
    .join("");
}
