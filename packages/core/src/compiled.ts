import { type ZodType, z } from "zod";

const cache = new WeakMap<ZodType, ZodType>();

/** Returns an equivalent schema that parses about three times as fast. The first call takes some milliseconds. */
export function compiled<Schema extends ZodType>(schema: Schema): Schema {
  if (!cache.has(schema)) cache.set(schema, z.compile(schema));
  return cache.get(schema) as Schema;
}
