import { isJsonObject, type Json, sameJson } from "./json.ts";

export interface Difference {
  path: string[];
  before?: Json;
  after?: Json;
}

/** The fields in which two values differ. Objects are compared field by field, and anything else as a whole. */
export function differences(
  before: Json | undefined,
  after: Json | undefined,
  path: string[] = [],
): Difference[] {
  if (sameJson(before, after)) return [];
  if (!isJsonObject(before) || !isJsonObject(after)) return [{ path, before, after }];
  const [old, now] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  return [...new Set([...old.keys(), ...now.keys()])].flatMap((name) =>
    differences(old.get(name), now.get(name), [...path, name]),
  );
}
