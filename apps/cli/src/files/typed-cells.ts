import { isJsonObject, type Json, type JsonObject } from "@holdpoint/core";
import { type DecimalMark, markProvedBy, readingsOf } from "./numbers.ts";
import { bareName, exactJsonIn } from "./record.ts";

const maxSchemaDepth = 8;
/** What a spreadsheet makes of a long id that it has taken for a number. */
const shortenedBySpreadsheet = /^\d[.,]\d{4,5}E\+(?:1[1-9]|[2-9]\d)$/;

type Visit = (cell: string, schemas: JsonObject[], column: string) => Json;

/**
 * Gives the cells of one CSV file the names and types that a schema wants. A cell stays text wherever the schema takes
 * text, so 007 stays 007. Show it every row with `observe` first, because other cells tell what 1.249 means.
 */
export class CellReader {
  private readonly given: DecimalMark | undefined;
  private readonly marks = new Map<string, Set<DecimalMark>>();

  constructor(decimal: DecimalMark | undefined) {
    this.given = decimal;
  }

  observe(cells: Json | undefined, schema: JsonObject | undefined, column: string): void {
    const note: Visit = (cell, schemas, name) => {
      const mark = takesNumber(schemas) && markProvedBy(readingsOf(cell));
      if (mark) this.marks.set(name, (this.marks.get(name) ?? new Set()).add(mark));
      return cell;
    };
    if (schema && cells !== undefined)
      mapCells(cells, branchesOf(schema, schema), schema, column, note, () => {});
  }

  /** Throws for a cell that could mean two things, or that has lost digits. */
  read(cells: Json, schema: JsonObject | undefined, column: string): Json {
    const root = schema ?? {};
    const typed: Visit = (cell, schemas, name) => {
      if (takesNumber(schemas)) return exactJsonIn(this.numberIn(cell, name) ?? cell) ?? cell;
      if (!takesText(schemas)) return exactJsonIn(cell) ?? cell;
      if (!shortenedBySpreadsheet.test(cell)) return cell;
      throw new Error(
        `A spreadsheet has shortened ${name} to ${cell}. Format the column as text, and enter it again.`,
      );
    };
    return mapCells(cells, branchesOf(root, root), root, column, typed, (name) => {
      throw new Error(`Two columns give "${name}". Remove or rename one.`);
    });
  }

  private numberIn(cell: string, column: string): string | undefined {
    const readings = readingsOf(cell);
    const { point, comma } = readings;
    if (this.given && readings[this.given] === undefined && (point ?? comma) !== undefined)
      throw new Error(`${column} is ${cell}, which is no number with a decimal ${this.given}.`);
    if (point === undefined || comma === undefined || point === comma) return point ?? comma;
    const proved = this.marks.get(column) ?? new Set([...this.marks.values()].flatMap((marks) => [...marks]));
    const mark = this.given ?? (proved.size === 1 ? [...proved][0] : undefined);
    if (mark) return readings[mark];
    throw new Error(
      `${column} is ${cell}, which is ambiguous. Add --decimal point if it means ${Number(point)}, or --decimal comma if it means ${Number(comma)}.`,
    );
  }
}

/** Replaces each cell with what `visit` makes of it, and each field's name with the schema's own spelling. */
function mapCells(
  value: Json,
  schemas: JsonObject[],
  root: JsonObject,
  column: string,
  visit: Visit,
  onClash: (column: string) => void,
): Json {
  if (typeof value === "string") return visit(value, schemas, column);
  if (!isJsonObject(value)) return value;
  const names = [
    ...new Set(
      schemas.flatMap(({ properties }) => (isJsonObject(properties) ? Object.keys(properties) : [])),
    ),
  ];
  const fields = new Map<string, Json>();
  for (const [header, cell] of Object.entries(value)) {
    const alike = names.filter((name) => bareName(name) === bareName(header));
    const name = (alike.length === 1 && alike[0]) || header;
    const inner = schemas.flatMap(({ properties, additionalProperties }) =>
      branchesOf((isJsonObject(properties) && properties[name]) || additionalProperties, root),
    );
    if (fields.has(name)) onClash(`${column}.${name}`);
    fields.set(name, mapCells(cell, inner, root, `${column}.${name}`, visit, onClash));
  }
  return Object.fromEntries(fields);
}

/** Resolves references and unions into a list of plain schemas. */
function branchesOf(schema: Json | undefined, root: JsonObject, depth = maxSchemaDepth): JsonObject[] {
  if (!isJsonObject(schema) || depth === 0) return [];
  if (typeof schema.$ref === "string") {
    const path = schema.$ref.split("/").slice(1);
    const target = path.reduce<Json | undefined>(
      (at, name) => (isJsonObject(at) ? at[name] : undefined),
      root,
    );
    return branchesOf(target, root, depth - 1);
  }
  const branches = schema.anyOf ?? schema.oneOf ?? schema.allOf;
  return Array.isArray(branches) ? branches.flatMap((one) => branchesOf(one, root, depth - 1)) : [schema];
}

function takesText(schemas: JsonObject[]): boolean {
  return (
    schemas.length === 0 || schemas.some(({ type }) => type === undefined || [type].flat().includes("string"))
  );
}

function takesNumber(schemas: JsonObject[]): boolean {
  return (
    !takesText(schemas) &&
    schemas.some(({ type }) => [type].flat().some((one) => one === "number" || one === "integer"))
  );
}
