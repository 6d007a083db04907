import { cut, isJsonObject, type JsonObject } from "@holdpoint/core";
import { parse } from "csv-parse/sync";
import {
  badLine,
  bareName,
  type Columns,
  countLineBreaks,
  type FileRecord,
  type SheetOptions,
} from "./record.ts";
import { totalsAmong } from "./total-rows.ts";

interface Row {
  line: number;
  cells: string[];
}

/** A column's name, and the field within it where the header has a dot. */
type Path = [name: string, field?: string];

const delimiters = [",", ";", "\t", "|"];
const headerWithinLines = 20;

export function csvRecords(
  file: string,
  text: string,
  columns: Columns,
  totalRow: SheetOptions["totalRow"],
): FileRecord[] {
  const lines = text.split("\n");
  const declared = /^"?sep=(.)/i.exec(lines[0] ?? "")?.[1];
  const header = findHeader(lines, declared ? [declared] : delimiters, columns);
  if (!header) {
    const line = lines.findIndex((row, index) => row.trim() && !(declared && index === 0)) + 1 || 1;
    const found = cut(lines[line - 1] ?? "", 200);
    throw badLine(file, line, `Expected a header with the column "${columns.required}", but found: ${found}`);
  }
  const { line, delimiter, paths } = header;
  checkDistinct(file, line, paths);
  const rows = rowsOf(file, lines.slice(line).join("\n"), delimiter, line + 1).filter(({ cells }) =>
    cells.some((cell) => cell.trim()),
  );
  const totals = new Set(totalRow === "keep" ? [] : totalsAmong(rows));
  const [total] = totals;
  if (total && totalRow === undefined) {
    const advice =
      "Add --total-row skip to leave such rows out, or --total-row keep if it is a row like the others.";
    throw badLine(file, total.line, `This looks like a total of the rows above it. ${advice}`);
  }
  for (const { line } of totals) console.error(badLine(file, line, "Skipped, as a total.").message);
  return rows
    .filter((row) => !totals.has(row))
    .map((row) => ({ line: row.line, fields: fieldsOf(file, row, paths, delimiter) }));
}

function findHeader(
  lines: string[],
  candidates: string[],
  { known, required }: Columns,
): { line: number; delimiter: string; paths: Path[] } | undefined {
  for (const [index, row] of lines.slice(0, headerWithinLines).entries()) {
    const [widest] = candidates
      .map((delimiter) => {
        const [cells = []] = parse(row, { delimiter, trim: true, skip_records_with_error: true });
        return { line: index + 1, delimiter, paths: cells.map((cell) => pathOf(cell, known)) };
      })
      .filter(({ paths }) => paths.some(([name]) => name === required))
      .sort((a, b) => b.paths.length - a.paths.length);
    if (widest) return widest;
  }
  return undefined;
}

function pathOf(header: string, known: readonly string[]): Path {
  const [first = "", ...rest] = header.split(".");
  const name = known.find((candidate) => bareName(candidate) === bareName(first));
  return name === undefined ? [header.trim()] : [name, rest.join(".").trim() || undefined];
}

function checkDistinct(file: string, line: number, paths: Path[]): void {
  const seen = new Map<string, Set<string | undefined>>();
  for (const [name, field] of paths) {
    const fields = seen.get(name) ?? new Set();
    if (name !== "" && fields.size > 0 && (field === undefined || fields.has(undefined) || fields.has(field)))
      throw badLine(file, line, `Two columns give "${name}". Remove or rename one.`);
    seen.set(name, fields.add(field));
  }
}

function rowsOf(file: string, text: string, delimiter: string, firstLine: number): Row[] {
  const rows: Row[] = [];
  let line = firstLine;
  try {
    parse(text, {
      delimiter,
      record_delimiter: "\n",
      trim: true,
      // Excel leaves out the empty cells at the end of some rows.
      relax_column_count: true,
      on_record(cells: string[]): null {
        rows.push({ line, cells });
        line += 1 + countLineBreaks(cells.join(""));
        return null;
      },
    });
  } catch {
    const advice = 'Put a cell that has a " in quotes, and write each " within it as "".';
    throw badLine(file, line, `A quote is not closed, or is out of place. ${advice}`);
  }
  return rows;
}

function fieldsOf(file: string, { line, cells }: Row, paths: Path[], delimiter: string): JsonObject {
  const fields = new Map<string, JsonObject | string>();
  for (const [index, cell] of cells.entries()) {
    const value = cell.trim();
    const [name, field] = paths[index] ?? [];
    if (value === "") continue;
    // A first column with an empty header holds the row numbers that pandas and R write.
    if (name === "" && index === 0) continue;
    if (!name) {
      const advice = `Name the column, or put a cell that has a ${JSON.stringify(delimiter)} in quotes.`;
      throw badLine(file, line, `Cell ${index + 1} has no header. ${advice}`);
    }
    const others = fields.get(name);
    fields.set(name, field === undefined ? value : { ...(isJsonObject(others) && others), [field]: value });
  }
  return Object.fromEntries(fields);
}
