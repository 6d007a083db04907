import type { JsonObject } from "@holdpoint/core";
import { providerError, rootCause, tooLarge } from "../errors.ts";
import { ModelError } from "../model.ts";
import { parseJson } from "../parse-json.ts";
import { startTimeLimits } from "../time-limits.ts";
import type { Connection } from "./connection.ts";
import type { Settings } from "./options.ts";
import { bodyParser } from "./reply-body.ts";
import { bodyOf } from "./transport.ts";
import type { BodyReader } from "./wire.ts";

/**
 * How many times larger than `maxReplyBytes` a body may be. A stream wraps every few characters in an event of a few
 * hundred bytes.
 */
const streamOverhead = 16;
/** How long the server gets to end the response after the last event, which lets the connection be reused. */
const closeGraceMs = 1_000;

export interface Exchange {
  path: string;
  body: JsonObject;
  reader: BodyReader;
  signal: AbortSignal;
}

/** Sends one request and feeds its reply to the reader, within the limits of time and size. */
export async function exchange(
  { client, origin }: Connection,
  settings: Settings,
  { path, body, reader, signal }: Exchange,
): Promise<void> {
  const { controller, heard, end } = startTimeLimits(origin, settings, signal, settings.stream);
  const fail = (error: unknown): never => {
    throw controller.signal.aborted ? controller.signal.reason : requestError(error, origin);
  };
  try {
    // This reads the raw response, because the SDK's readers have no limits and treat a truncated stream as complete.
    const response = await client.post(path, { body, signal: controller.signal }).asResponse().catch(fail);
    const chunks = bodyOf(response)[Symbol.asyncIterator]();
    const parser = bodyParser(reader);
    let bytes = 0;
    while (!reader.isDone()) {
      heard();
      const chunk = await chunks.next().catch(fail);
      if (chunk.done) return parser.end();
      bytes += chunk.value.length;
      if (bytes > settings.maxReplyBytes * streamOverhead) throw tooLarge(settings);
      parser.feed(chunk.value);
    }
    const grace = setTimeout(() => controller.abort(), closeGraceMs).unref();
    chunks.next().then(
      ({ done }) => done && clearTimeout(grace),
      () => {},
    );
  } catch (error) {
    controller.abort();
    throw error;
  } finally {
    end();
  }
}

function requestError(error: unknown, origin: string): ModelError {
  if (!(error instanceof Error)) return new ModelError("transient", String(error));
  if ("status" in error && typeof error.status === "number") {
    if (error.status < 400) {
      return new ModelError(
        "permanent",
        `${origin} answered with a redirect. Set the base URL to its target.`,
      );
    }
    const text = "error" in error && typeof error.error === "string" ? error.error : "";
    const headers = "headers" in error && error.headers instanceof Headers ? error.headers : undefined;
    return providerError(parseJson(text) ?? text, error.status, headers);
  }
  // An API key or header that is not valid in HTTP would fail in every retry too.
  const kind =
    /^(TypeError|InvalidArgumentError)$/.test(error.name) && /header|ByteString/i.test(error.message)
      ? "permanent"
      : "transient";
  return new ModelError(kind, `The request to ${origin} failed: ${rootCause(error)}`);
}
