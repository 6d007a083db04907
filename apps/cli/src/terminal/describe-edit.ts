import { differences, type Json } from "@holdpoint/core";

/** One line for each field that differs, such as `cents: 4900 → 2500`. */
export function describeEdit(before: Json | undefined, after: Json | undefined): string {
  const shown = (value: Json | undefined): string => JSON.stringify(value) ?? "(none)";
  return differences(before, after)
    .map((one) => `${one.path.join(".") || "arguments"}: ${shown(one.before)} → ${shown(one.after)}`)
    .join("\n");
}
