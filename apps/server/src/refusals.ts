import { type Failure, isRefusal } from "@holdpoint/core";
import { ArchiveUnavailable, isDenied, isFull, isUnavailable } from "@holdpoint/store";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { Logger } from "pino";

const statuses: Record<string, ContentfulStatusCode> = {
  invalid: 400,
  invalid_answer: 400,
  unauthorized: 401,
  forbidden: 403,
  bad_link: 403,
  not_found: 404,
  conflict: 409,
  already_settled: 409,
  outdated: 409,
  too_large: 413,
  inbox_full: 429,
  rate_limited: 429,
  too_many_streams: 429,
  unavailable: 503,
};

/** Returns what a caller is told about an error. An unexpected error is logged, and the caller gets no details. */
export function refusalFor(error: Error, logger: Logger): { status: ContentfulStatusCode; error: Failure } {
  if (error instanceof ArchiveUnavailable) logger.debug(`The archive is not available (${error.reason})`);
  if (isRefusal(error))
    return { status: statuses[error.code] ?? 500, error: { code: error.code, message: error.message } };
  if (isUnavailable(error)) {
    // Unlike an outage, a missing Redis permission does not fix itself, so the operator must learn what was denied.
    if (isDenied(error)) logger.error(error.message);
    const why = isFull(error) ? "Redis is out of memory" : "Redis is not available";
    return {
      status: 503,
      error: { code: "unavailable", message: `${why}. Try again, with the same Idempotency-Key.` },
    };
  }
  logger.error({ stack: error.stack }, error.message);
  return {
    status: 500,
    error: { code: "internal", message: "Something went wrong. The server's log has the cause." },
  };
}
