import { type Json, textOf, visible } from "@holdpoint/core";
import { paint } from "./paint.ts";

export interface Output {
  json?: boolean;
}

const cellWidth = 60;

export function printJson(value: unknown): void {
  console.log(visible(JSON.stringify(value)));
}

/** Prints a table to a terminal, tab-separated lines to a pipe, or one JSON array with --json. */
export function printList<Item>(
  items: readonly Item[],
  { json }: Output,
  none: string,
  columns: Record<string, (item: Item) => Json | undefined>,
): void {
  if (json) printJson(items);
  else if (items.length === 0) console.error(none);
  else
    printRows(
      Object.keys(columns),
      items.map((item) => Object.values(columns).map((read) => oneLine(read(item)))),
    );
}

function printRows(head: string[], rows: string[][]): void {
  if (!process.stdout.isTTY) {
    for (const row of rows) console.log(row.join("\t"));
    return;
  }
  // The first column is never truncated, because it holds an id.
  const shown = rows.map((row) =>
    row.map((cell, index) =>
      index > 0 && cell.length > cellWidth ? `${cell.slice(0, cellWidth - 1)}…` : cell,
    ),
  );
  const widths = head.map((name, index) =>
    shown.reduce((width, row) => Math.max(width, row[index]?.length ?? 0), name.length),
  );
  const line = (row: string[]): string =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join("  ")
      .trimEnd();
  console.log(paint("dim", line(head.map((name) => name.toUpperCase()))));
  for (const row of shown) console.log(line(row));
}

/** Prints `item` with --json, and otherwise each of `fields` that has a value. */
export function printItem(item: object, { json }: Output, fields: Record<string, Json | undefined>): void {
  if (json) printJson(item);
  for (const [name, value] of json ? [] : Object.entries(fields)) {
    if (value === undefined || value === "") continue;
    console.log(
      paint("dim", name.padEnd(10)) + visible(textOf(value)).replaceAll("\n", `\n${" ".repeat(10)}`),
    );
  }
}

/** Puts a value on one line with hidden characters escaped, so that data cannot imitate the CLI's own output. */
export function oneLine(value: Json | undefined): string {
  return visible(textOf(value ?? "")).replace(/\s+/g, " ");
}

export function timeOf(iso: string): string {
  return `${iso.slice(0, 19)}Z`;
}
