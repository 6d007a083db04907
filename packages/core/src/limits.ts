import { HoldpointError } from "./errors.ts";

/** The fixed limits. docs/reference/limits.md says what happens when each is exceeded. */
export const limits = {
  bodyBytes: 1024 * 1024,
  jsonDepth: 64,
  metadataLength: 16 * 1024,
  idLength: 128,
  idempotencyKeyLength: 256,
  answerLength: 20_000,
  inboxLength: 100,
  signalsKept: 100,
  signalsLength: 256 * 1024,
  stackLength: 4_000,
  callsPerStep: 64,
  argumentsLength: 256 * 1024,
  resultLength: 1_000_000,
  errorLength: 2_000,
  pageSize: 500,
  crashesInARow: 3,
  recipients: 100,
  contributors: 1_000,
  reminders: 20,
  refusalsAudited: 1_000,
  concurrency: 1_000,
  childDepth: 5,
  metadataIndexed: 16,
  fileBytes: 25 * 1024 * 1024,
  fileNameLength: 200,
  filesAtOnce: 20,
  filesPerThread: 100,
  userBytesPerHour: 100 * 1024 * 1024,
} as const;

/** Shortens text to at most `length` characters plus a marker that says so. */
export function cut(text: string, length: number): string {
  if (text.length <= length) return text;
  // Half of a surrogate pair would make the next request to a model invalid.
  const kept = text.slice(0, length).replace(/[\ud800-\udbff]$/, "");
  return `${kept}… [cut: ${text.length - kept.length} more characters]`;
}

/** Stops descending at the limit, so that no value can overflow the stack. */
export function isTooDeep(value: unknown, depth: number = limits.jsonDepth): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isTooDeep(inner, depth - 1));
}

export function fileTooLarge(): HoldpointError {
  return new HoldpointError(
    "too_large",
    `A file may have at most ${limits.fileBytes} bytes. Send a smaller one.`,
  );
}
