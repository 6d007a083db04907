import type { ZodError, z } from "zod";

/**
 * Makes `instanceof` true for the instances of every copy of a class. A bundler may give each route a copy of the
 * package, and a config's code then catches what another copy threw.
 */
export function shareAcrossCopies(kind: abstract new (...args: never[]) => Error, name: string): void {
  const brand = Symbol.for(`holdpoint.${name}`);
  Object.defineProperty(kind.prototype, brand, { value: true });
  Object.defineProperty(kind, Symbol.hasInstance, {
    value(this: unknown, candidate: unknown): boolean {
      if (this !== kind) return Function.prototype[Symbol.hasInstance].call(this, candidate);
      return typeof candidate === "object" && candidate !== null && brand in candidate;
    },
  });
}

/** A refusal: an expected error whose message says what went wrong and how to fix it. */
export class HoldpointError extends Error {
  override readonly name = "HoldpointError";
  /** A stable identifier, which the HTTP API returns as `error.code`. */
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}
shareAcrossCopies(HoldpointError, "HoldpointError");

/** Checks the name instead of using `instanceof`, because a config file may have loaded an older release's class. */
export function isRefusal(error: unknown, code?: string): error is HoldpointError {
  if (!(error instanceof Error) || error.name !== "HoldpointError") return false;
  return code === undefined || ("code" in error && error.code === code);
}

/** The message of whatever was thrown. It never throws itself. */
export function messageOf(thrown: unknown): string {
  try {
    if (typeof thrown !== "object" || thrown === null) return String(thrown);
    if ("message" in thrown && typeof thrown.message === "string" && thrown.message) return thrown.message;
    if (thrown instanceof AggregateError && thrown.errors.length > 0) return messageOf(thrown.errors[0]);
    return thrown instanceof Error ? thrown.name : String(JSON.stringify(thrown));
  } catch {
    return "Something was thrown that cannot be shown.";
  }
}

const issuesShown = 5;

export function explain({ issues }: Pick<ZodError, "issues">): string {
  const lines = issues.slice(0, issuesShown).map(({ path, message }) => {
    return path.length > 0 ? `${path.map(String).join(".")}: ${message}` : message;
  });
  if (issues.length > issuesShown) lines.push(`and ${issues.length - issuesShown} more`);
  return lines.join("; ");
}

/** Parses untrusted data, or throws an `invalid` error. `what` names the data in the error's message. */
export function parse<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  what: string,
): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new HoldpointError("invalid", `${what} is not valid: ${explain(parsed.error)}.`);
}
