import { isJsonObject, type JsonObject } from "@holdpoint/core";
import { createParser, type EventSourceMessage } from "eventsource-parser";
import { brokenReply, providerError, throwIfError } from "../errors.ts";
import { parseJson } from "../parse-json.ts";
import type { BodyReader } from "./wire.ts";

export interface BodyParser {
  feed(bytes: Uint8Array): void;
  end(): void;
}

/**
 * Detects from the first character whether a body is JSON or an event stream, because some servers ignore `stream` or
 * send the wrong content type.
 */
export function bodyParser(reader: BodyReader): BodyParser {
  const decoder = new TextDecoder();
  const events = createParser({ onEvent });
  let form: "unknown" | "whole" | "events" = "unknown";
  let whole = "";

  function onEvent({ event, data }: EventSourceMessage): void {
    const text = data.trim();
    if (reader.isDone() || text === "" || /^(ping|keep-?alive)$/.test(event ?? "")) return;
    if (event === "error") throw providerError(parseJson(text) ?? text);
    if (text === "[DONE]") reader.takeEndMark();
    else reader.takeEvent({ type: event ?? null, ...payloadOf(text) });
  }

  return {
    feed(bytes: Uint8Array): void {
      const text = decoder.decode(bytes, { stream: true });
      if (form === "unknown" && text.trim()) form = /^\s*[{[<]/.test(text) ? "whole" : "events";
      if (form === "whole") whole += text;
      else events.feed(text);
    },
    end(): void {
      if (form === "whole") reader.takeWhole(payloadOf(whole));
      // The last event may lack its blank line.
      else events.feed("\n\n");
    },
  };
}

function payloadOf(text: string): JsonObject {
  const payload = parseJson(text) ?? null;
  throwIfError(payload);
  // Skipping such a payload could silently lose a piece of the text or of a call's arguments.
  if (!isJsonObject(payload)) throw brokenReply(`is not a JSON object: ${text}`);
  return payload;
}
