import { cut, isJsonObject, isTooDeep, limits, messageOf } from "@holdpoint/core";
import { parseExactly } from "./exact-json.ts";
import { badLine, countLineBreaks, type FileRecord } from "./record.ts";

export function jsonLinesRecords(file: string, text: string): FileRecord[] {
  return text.split("\n").flatMap((row, index) => (row.trim() ? [recordOf(file, index + 1, row)] : []));
}

/** Parses item by item, because JSON.parse gives no line number for an item, and often none for a syntax error. */
export function jsonArrayRecords(file: string, text: string): FileRecord[] {
  const records: FileRecord[] = [];
  let from = text.indexOf("[") + 1;
  let line = 1 + countLineBreaks(text.slice(0, from));
  let depth = 0;
  const take = (to: number): void => {
    const item = text.slice(from, to);
    const lineBreaks = countLineBreaks(item);
    if (item.trim())
      records.push(recordOf(file, line + lineBreaks - countLineBreaks(item.trimStart()), item));
    line += lineBreaks;
    from = to + 1;
  };

  for (const { 0: token, index } of text.matchAll(/"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|[[\]{},]/g)) {
    if (token === "[" || token === "{") depth++;
    if (token === "]" || token === "}") depth--;
    if (depth === 0 || (depth === 1 && token === ",")) take(index);
    if (depth > 0) continue;
    if (token === "]" && text.slice(from).trim() === "") return records;
    throw badLine(file, line, "Expected the array to end here, with ] and nothing after it.");
  }
  take(text.length);
  throw badLine(file, line, "The array has no closing ]. Was the file cut short?");
}

function recordOf(file: string, line: number, text: string): FileRecord {
  let fields: unknown;
  try {
    fields = parseExactly(text.trim());
  } catch (error) {
    if (error instanceof RangeError) throw badLine(file, line, error.message);
    throw badLine(file, line, `This is not a whole JSON object (${cut(messageOf(error), 200)}).`);
  }
  if (!isJsonObject(fields)) throw badLine(file, line, 'Expected an object, such as {"input": "…"}.');
  if (isTooDeep(fields)) throw badLine(file, line, `It nests deeper than ${limits.jsonDepth} levels.`);
  return { line, fields };
}
