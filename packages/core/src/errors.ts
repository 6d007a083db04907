import type { ZodError, z } from "zod";

/** A refusal that its receiver can act on: the message names the cause and the cure. */
export class HoldpointError extends Error {
  override readonly name = "HoldpointError";
  /** Stable, and the same as `error.code` over HTTP. */
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

/** By name, because a config file may have loaded a second copy of this class. */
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

/** Parses data from outside, or throws the refusal `invalid` that says what is wrong with `what`. */
export function parse<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  what: string,
): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new HoldpointError("invalid", `${what} is not valid: ${explain(parsed.error)}.`);
}
