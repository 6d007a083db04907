import { HoldpointError, isTooDeep, type Json, type JsonObject, visible } from "@holdpoint/core";
import { parseExactly } from "./exact-json.ts";

export interface FileRecord {
  /** The line on which the record begins, counted from 1. */
  line: number;
  fields: JsonObject;
}

export interface Columns {
  /** A CSV header that differs from one of these only in case, spaces, _ or - is given that name. */
  known: readonly string[];
  /** The first row that has this column is the header. Anything above it, such as a title, is skipped. */
  required: string;
}

/** `why` may quote the file, so it is made safe for a terminal. */
export function badLine(file: string, line: number, why: string): HoldpointError {
  return new HoldpointError("invalid", visible(`${file}, line ${line}: ${why}`));
}

export function countLineBreaks(text: string): number {
  return text.split("\n").length - 1;
}

/** Parses JSON, or returns undefined. It also accepts TRUE and FALSE, which spreadsheets write. */
export function jsonIn(text: string): Json | undefined {
  try {
    return exactJsonIn(text);
  } catch {
    return undefined;
  }
}

/** The same, but it throws if the text is JSON with a number that would lose digits. */
export function exactJsonIn(text: string): Json | undefined {
  try {
    const value = parseExactly(/^(true|false)$/i.test(text) ? text.toLowerCase() : text);
    return isTooDeep(value) ? undefined : value;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** A name without its case, spaces, _ and -, which people write in headers as they please. */
export function bareName(name: string): string {
  return name
    .normalize()
    .toLowerCase()
    .replace(/[\s_\p{Cf}-]/gu, "");
}

/** What a CSV file leaves open, and a flag settles. */
export interface SheetOptions {
  decimal?: "point" | "comma";
  totalRow?: "skip" | "keep";
}
