import { HoldpointError, isTooDeep, type Json, type JsonObject, visible } from "@holdpoint/core";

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
    const value: Json = JSON.parse(/^(true|false)$/i.test(text) ? text.toLowerCase() : text);
    return isTooDeep(value) ? undefined : value;
  } catch {
    return undefined;
  }
}
