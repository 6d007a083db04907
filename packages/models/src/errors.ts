import { isJsonObject, type Json, textOf } from "@holdpoint/core";
import { z } from "zod";
import { maybe, maybeText } from "./lenient.ts";
import { ModelError, type ModelErrorKind } from "./model.ts";
import { redacted } from "./secrets.ts";

const maxMessageLength = 2_000;
const maxRetryAfterMs = 24 * 60 * 60 * 1_000;

// Only the code is matched, because Gemini's rate limit has the same message as OpenAI's exhausted quota.
const noQuota = /insufficient_quota|credit_balance_exhausted|(spend|usage)_limit_exceeded|billing_/;
const badCall = /tool_use_failed|output_parse_failed|json_validate_failed|error parsing tool call/i;
const contextIsFull =
  /context_(length|window)_exceeded|exceed_context_size|maximum (context|prompt|model) length|exceed\w* (the )?(\w+ )?context (window|size|length|limit)|(prompt|input) is too long|request too large|input token count.*exceeds|reduce the length of the messages/i;
const rateLimited = /rate_limit|slow_down|too_many_requests|resource_exhausted/i;
const requestAtFault = /invalid|authentication|permission|not_found|unsupported|policy|content_filter/i;

const errorFields = z.object({
  message: maybeText,
  code: maybe(z.union([z.string(), z.number()])),
  type: maybeText,
  metadata: maybe(z.object({ raw: maybeText })),
});

/** Classifies what a provider said. An error inside a 200 reply has no `status`. */
export function providerError(body: Json, status?: number, headers?: Headers): ModelError {
  const error = innermost(body);
  const { message, code, type, metadata } = errorFields.safeParse(error).data ?? {};
  const said = [message ?? textOf(error), metadata?.raw].filter(Boolean).join(": ") || "no message";
  const httpStatus = status ?? (/^[45]\d\d$/.test(String(code)) ? Number(code) : undefined);
  const label = [httpStatus && `HTTP ${httpStatus}`, typeof code === "string" ? code : type].filter(Boolean);
  return new ModelError(
    kindOf(httpStatus, `${code} ${type}`, said.slice(0, maxMessageLength)),
    label.length > 0 ? `${label.join(" ")}: ${said}` : said,
    { retryAfterMs: retryAfterMs(headers, JSON.stringify(body)) },
  );
}

function innermost(body: Json): Json {
  if (Array.isArray(body)) return innermost(body[0] ?? "");
  if (!isJsonObject(body) || !body.error) return body;
  return typeof body.error === "string" && body.message ? body : innermost(body.error);
}

function kindOf(status: number | undefined, codes: string, message: string): ModelErrorKind {
  if (noQuota.test(codes)) return "permanent";
  if (badCall.test(`${codes} ${message}`)) return "bad_call";
  // This is checked before the rate limit, because waiting never helps a request that exceeds a whole minute's limit.
  if (contextIsFull.test(`${codes} ${message}`) || status === 413) return "overflow";
  if (status === 429 || rateLimited.test(codes)) return "rate_limited";
  if (status === undefined) return requestAtFault.test(codes) ? "permanent" : "transient";
  // 498 is Groq's "no capacity", and 499 means that a gateway abandoned the request.
  return [408, 409, 425].includes(status) || (status >= 498 && status !== 501) ? "transient" : "permanent";
}

function retryAfterMs(headers: Headers | undefined, body: string): number | undefined {
  const after = headers?.get("retry-after") || undefined;
  const waitMs = [
    Number(headers?.get("retry-after-ms") || undefined),
    Number(after) * 1_000,
    Date.parse(after ?? "") - Date.now(),
    delayIn(body.slice(0, 16_000)),
  ].find(Number.isFinite);
  return waitMs === undefined ? undefined : Math.min(Math.max(Math.ceil(waitMs), 0), maxRetryAfterMs);
}

const amountOfTime =
  /(\d{1,9}(?:\.\d{1,12})?) ?(ms|milliseconds?|s|sec(?:ond)?s?|m|min(?:ute)?s?|h|hours?)(?![a-z])/gi;

/**
 * Reads a wait from an error's body: Gemini's `retryDelay`, a `retry_after` in seconds, or words such as OpenAI's "try
 * again in 1m20s" and Azure's "retry after 6 seconds". A gateway may quote another server's JSON.
 */
function delayIn(body: string): number {
  const seconds = /"retry_?(?:delay|after(?:_seconds)?)\\?":\s*\\?"?(\d+(?:\.\d+)?)/i.exec(body)?.[1];
  if (seconds) return Number(seconds) * 1_000;
  const words = /(?:try again|retry) (?:in|after) (\d[^"]{0,30})/i.exec(body)?.[1] ?? "";
  const amounts = [...words.matchAll(amountOfTime)].map(([, count, unit = ""]) => {
    return (
      Number(count) *
      (/^(ms|mil)/i.test(unit) ? 1 : /^s/i.test(unit) ? 1_000 : /^m/i.test(unit) ? 60_000 : 3_600_000)
    );
  });
  return amounts.length > 0 ? amounts.reduce((sum, ms) => sum + ms) : Number.NaN;
}

/** Throws the error that a 200 body or an event of a stream carries, if it does. */
export function throwIfError(payload: Json): void {
  const body = Array.isArray(payload) ? payload[0] : payload;
  if (isJsonObject(body) && (body.error || body.type === "error" || body.object === "error")) {
    throw providerError(body);
  }
}

export function brokenReply(fault: string): ModelError {
  return new ModelError("transient", `The model's reply ${fault}`);
}

export function rootCause(error: Error): string {
  const cause = error instanceof AggregateError ? error.errors[0] : error.cause;
  return cause instanceof Error ? rootCause(cause) : error.message;
}

export function tooLarge({ maxReplyBytes }: { maxReplyBytes: number }): ModelError {
  return new ModelError(
    "permanent",
    `The model's reply is larger than ${maxReplyBytes} bytes. Limit its output tokens, or raise maxReplyBytes.`,
  );
}

/** Returns an error that is safe to store and show. Both servers and `fetch` quote credentials that they refuse. */
export function redactedError(error: ModelError, secrets: readonly string[]): ModelError {
  return new ModelError(error.kind, redacted(error.message, secrets).slice(0, maxMessageLength), error);
}
