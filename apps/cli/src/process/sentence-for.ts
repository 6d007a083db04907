import { isUnavailable } from "@holdpoint/store";

/** Returns the message for a failure that the user can fix. Any other error is a bug, and keeps its stack trace. */
export function sentenceFor(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  const why = error.message.replace(/\s+/g, " ").replace(/\.$/, "");
  // Errors from Redis itself begin with a word in capitals. Those from the client library only mention its options, so
  // they are not shown.
  if (isUnavailable(error) && !/^[A-Z]{3}/.test(why))
    return "The connection to Redis was lost: check that it is running, then try again.";
  if (isUnavailable(error) || /^(NOAUTH|NOPERM|WRONGPASS)\b/.test(why))
    return `Cannot use Redis (${why}): check that it is ready, has room and allows this user, then try again.`;
  if (!("syscall" in error)) return undefined;
  return "path" in error
    ? `Cannot use ${error.path} (${why}): check the path and its permissions.`
    : `The system refused (${why}): check the disk and the connection to Redis, then try again.`;
}
