import { type Json, messageOf } from "@holdpoint/core";
import { z } from "zod";
import { providerError, redactedError, rootCause } from "../errors.ts";
import { maybe, maybeText } from "../lenient.ts";
import { ModelError } from "../model.ts";
import { parseJson } from "../parse-json.ts";
import { credentialsIn } from "../secrets.ts";

/** Only these fields are read. Another one, `requestBodyValues`, holds the whole prompt. */
const sdkError = z.object({
  name: maybeText,
  message: maybeText,
  type: maybeText,
  code: maybe(z.union([z.string(), z.number()])),
  statusCode: maybe(z.number()),
  isRetryable: maybe(z.boolean()),
  responseHeaders: maybe(z.record(z.string(), z.string())),
  responseBody: maybeText,
});

const garbled = /^(AI_(JSONParse|TypeValidation|InvalidResponseData|EmptyResponseBody)|Zod)Error$/;
/** A provider does not show its key, so any secret of the environment that is this long is taken for one. */
const shortestKey = 12;

/** Sorts what a provider threw, or sent as a stream's error. `isReading` says that its reply had begun. */
export function modelErrorOf(thrown: unknown, isReading: boolean): ModelError {
  const variables = Object.entries(process.env).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const secrets = credentialsIn(Object.fromEntries(variables)).filter(({ length }) => length >= shortestKey);
  return redactedError(sorted(thrown, isReading), secrets);
}

function sorted(thrown: unknown, isReading: boolean): ModelError {
  if (thrown instanceof ModelError) return thrown;
  const {
    name = "",
    message = messageOf(thrown),
    statusCode = 0,
    ...error
  }: Partial<z.infer<typeof sdkError>> = sdkError.safeParse(thrown).data ?? {};
  const said: Json = { message, type: error.type ?? null, code: error.code ?? null };
  if (statusCode >= 400)
    return providerError(
      parseJson(error.responseBody ?? "") ?? said,
      statusCode,
      new Headers(error.responseHeaders),
    );
  if (garbled.test(name)) return new ModelError("transient", "The model's reply could not be read.");
  if (!(thrown instanceof Error)) return providerError(said);
  const isTransient =
    error.isRetryable ||
    statusCode > 0 ||
    (!name.startsWith("AI_") && (isReading || (name === "TypeError" && thrown.cause !== undefined)));
  const cause = rootCause(thrown);
  return new ModelError(
    isTransient ? "transient" : "permanent",
    message.includes(cause) ? message : `${message}: ${cause}`,
  );
}
