import { explain, HoldpointError } from "@holdpoint/core";
import { z } from "zod";

export type Environment = Record<string, string | undefined>;

/** The schema of a variable whose entries are separated by commas or spaces. */
export function listOf(entry: z.ZodString): z.ZodType<string[]> {
  return z
    .string()
    .default("")
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(entry));
}

/** An empty variable counts as unset, because Docker Compose passes an unset variable on as an empty one. */
export function readEnvironment<Schema extends z.ZodType>(
  schema: Schema,
  env: Environment,
): z.output<Schema> {
  const parsed = schema.safeParse(Object.fromEntries(Object.entries(env).filter(([, value]) => value)));
  if (parsed.success) return parsed.data;
  throw new HoldpointError("bad_setting", `The environment is not valid: ${explain(parsed.error)}.`);
}

/** Returns the settings that a channel requires once any of its settings is given. Throws if one is missing. */
export function requireSettings<Name extends string>(
  what: string,
  given: { [Key in NoInfer<Name>]?: string },
  names: readonly Name[],
): Record<Name, string> {
  const missing = names.filter((name) => !given[name]);
  if (missing.length === 0) return given as Record<Name, string>;
  throw new HoldpointError("bad_setting", `${what} is only partly set up: set ${missing.join(" and ")} too.`);
}
