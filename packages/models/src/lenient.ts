import { z } from "zod";

/** A field that servers leave out, set to null or fill with something else: all three count as absent. */
export function maybe<T>(schema: z.ZodType<T>): z.ZodType<T | undefined> {
  return schema.optional().catch(undefined);
}

export const maybeText = maybe(z.string());
export const maybeCount = maybe(z.number().nonnegative());

/** A call's arguments should be JSON text, but some servers send the value itself. */
export const argumentsText = z
  .unknown()
  .optional()
  .transform((value) => (typeof value === "string" ? value : value == null ? "" : JSON.stringify(value)));
