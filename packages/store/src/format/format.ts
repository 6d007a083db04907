import { compiled, explain, HoldpointError, isJsonObject, type JsonObject, messageOf } from "@holdpoint/core";
import { ZodError, type ZodType } from "zod";
import { fromShorthand, toShorthand } from "../shorthand.ts";
import type { RecordName } from "./ids.ts";
import { migrations, type RecordKind } from "./migrations.ts";

/** The version of everything that this code stores. */
export const formatVersion = 1 + migrations.length;

export function refuseNewerFormat(format: number, what: string): void {
  if (format <= formatVersion) return;
  throw new HoldpointError(
    "newer_format",
    `${what} is stored in format ${format}, and this Holdpoint reads up to format ${formatVersion}: upgrade Holdpoint.`,
  );
}

/** How states, events and audit entries are stored. */
export function encode(value: object): string {
  return toShorthand(JSON.stringify(value));
}

export function decode<Value>(
  schema: ZodType<Value>,
  text: string,
  what: string,
  upgrade: (stored: unknown) => unknown = (stored) => stored,
): Value {
  try {
    return compiled(schema).parse(upgrade(JSON.parse(fromShorthand(text))));
  } catch (error) {
    const why = error instanceof ZodError ? explain(error) : messageOf(error);
    throw new HoldpointError("unreadable", `${what} cannot be read (${why}). Run \`holdpoint doctor\`.`);
  }
}

export function upgradeState(state: unknown, name: RecordName, format: number): unknown {
  if (format === formatVersion || !isJsonObject(state)) return state;
  const kind = name.slice(0, name.indexOf(":")) as RecordKind;
  return migrations.slice(format - 1).reduce((value, step) => step.state?.(value, kind) ?? value, state);
}

export function upgradeEvent(event: unknown): unknown {
  return isJsonObject(event)
    ? migrations.reduce((value, step) => step.event?.(value) ?? value, event)
    : event;
}

export function upgradeLine(line: JsonObject, format: number): JsonObject {
  return migrations.slice(format - 1).reduce((value, step) => step.line?.(value) ?? value, line);
}
