import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";
import { csvRecords } from "./csv-records.ts";
import { jsonArrayRecords, jsonLinesRecords } from "./json-records.ts";
import type { Columns, FileRecord, SheetOptions } from "./record.ts";

export interface RecordFile {
  /** In CSV every value is text, an empty cell is left out, and a column such as `input.city` is nested. */
  format: "csv" | "json" | "jsonl";
  records: FileRecord[];
}

const maxMiB = 64;
/** The first bytes of a ZIP file (.xlsx, .ods and .numbers) and of an .xls file, in hex. */
const workbookSignatures = ["504b0304", "d0cf11e0"];

/** Reads JSON Lines, a JSON array or CSV, whatever the file is called. "-" is standard input. */
export async function readRecords(
  file: string,
  columns: Columns,
  { totalRow }: SheetOptions = {},
): Promise<RecordFile> {
  const bytes = await readBytes(file);
  if (workbookSignatures.includes(bytes.toString("hex", 0, 4)))
    throw new HoldpointError("invalid", `${file} is a workbook or an archive. Save it as CSV.`);
  // A file does not declare its code page, so warn about the guess. Zero bytes mean UTF-16, which needs no guess.
  if (!isUtf8(bytes) && !bytes.includes(0))
    console.error(`${file} is not UTF-8, so it is read as Windows-1252. If that is wrong, save it as UTF-8.`);
  // DOS tools end a file with Ctrl-Z, and files that were joined have byte order marks in the middle.
  const text = decodeText(bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/(?<=^|\n)\ufeff+|\cZ\n?$/g, "");
  const start = text.trimStart();
  if (start === "" || start.startsWith("{"))
    return { format: "jsonl", records: jsonLinesRecords(file, text) };
  if (start.startsWith("[")) return { format: "json", records: jsonArrayRecords(file, text) };
  if (/\.(jsonl?|ndjson)$/i.test(file)) return { format: "jsonl", records: jsonLinesRecords(file, text) };
  return { format: "csv", records: csvRecords(file, text, columns, totalRow) };
}

/** The size is checked while reading, because a pipe has no size to check in advance. */
async function readBytes(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of file === "-" ? process.stdin : createReadStream(file)) {
      size += chunk.length;
      if (size > maxMiB * 2 ** 20) throw new Error(`it is larger than ${maxMiB} MiB, so split it`);
      chunks.push(chunk);
    }
  } catch (error) {
    const missing = error instanceof Error && "code" in error && error.code === "ENOENT";
    const why = missing ? "there is no such file" : messageOf(error);
    throw new HoldpointError("invalid", `Cannot read ${file}: ${why}.`);
  }
  return Buffer.concat(chunks);
}
