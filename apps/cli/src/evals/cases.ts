import {
  explain,
  HoldpointError,
  input,
  isJsonObject,
  type JsonObject,
  json,
  jsonObject,
  messageOf,
  task,
  threadStatus,
} from "@holdpoint/core";
import { jsonSchemaOf, type Runnable } from "@holdpoint/sdk";
import { sha256 } from "@holdpoint/store/without-redis";
import { checkNames, reply, toolsOf } from "@holdpoint/testing/sandbox";
import { z } from "zod";
import { readRecords } from "../files/read-records.ts";
import { badLine, exactJsonIn, type SheetOptions } from "../files/record.ts";
import { CellReader } from "../files/typed-cells.ts";

const name = z.union([z.string().min(1).max(200), z.number()]).transform(String);
const call = z.strictObject({ tool: z.string(), args: jsonObject.optional() });
const result = call.extend({ result: json.optional(), error: z.string().optional() });

/** docs/guides/testing.md describes each field. */
const fields = z.object({
  id: name.optional(),
  input,
  messages: z.array(input).max(100).optional(),
  metadata: task.shape.metadata,
  requester: task.shape.requester,
  tenant: name.optional(),
  answers: z.array(reply).optional(),
  results: z.preprocess(
    (given) =>
      isJsonObject(given) ? Object.entries(given).map(([tool, result]) => ({ tool, result })) : given,
    z.array(result).optional(),
  ),
  expected: json.optional(),
  contains: z.union([z.string().min(1), z.array(z.string().min(1)).min(1)]).optional(),
  calls: z
    .array(z.preprocess((given) => (typeof given === "string" ? { tool: given } : given), call))
    .optional(),
  status: threadStatus.exclude(["queued", "running"]).optional(),
  label: name.optional(),
});

export type CaseFields = z.infer<typeof fields>;

export interface Case extends CaseFields {
  line: number;
  /** Identifies the case, so that it can be matched with the same case in an earlier run. */
  key: string;
}

export const caseColumns = { known: Object.keys(fields.shape), required: "input" };
const maxCases = 10_000;
/** A log does not tell these from a user's tools of the same names, so a saved case has their results. They run anyway. */
const builtIn = ["remember", "recall", "forget", "find_humans"];

/** All cases are validated before the first one runs, so that a mistake on the last line costs no tokens. */
export async function readCases(
  file: string,
  agent: Runnable,
  options: SheetOptions = {},
): Promise<{ cases: Case[]; ignored: string[] }> {
  const { format, records } = await readRecords(file, caseColumns, options);
  if (records.length === 0 || records.length > maxCases)
    throw new HoldpointError("invalid", `${file} has ${records.length} cases. Give 1 to ${maxCases}.`);
  const schemas = {
    input: agent.input && jsonSchemaOf(agent.input),
    expected: agent.output && jsonSchemaOf(agent.output),
  };
  const reader = new CellReader(options.decimal);
  for (const { fields: given } of format === "csv" ? records : [])
    for (const [column, schema] of Object.entries(schemas)) reader.observe(given[column], schema, column);
  const cases = new Map<string, Case>();
  const occurrences = new Map<string, number>();
  for (const { line, fields: given } of records) {
    try {
      const parsed = await caseOf(format === "csv" ? fromCells(given, reader, schemas) : given, agent);
      const digest = sha256(JSON.stringify([parsed.input, parsed.messages])).slice(0, 16);
      occurrences.set(digest, (occurrences.get(digest) ?? 0) + 1);
      const key = parsed.id ?? `${digest}-${occurrences.get(digest)}`;
      if (cases.has(key)) throw new Error(`Line ${cases.get(key)?.line} has the same id.`);
      cases.set(key, { ...parsed, line, key });
    } catch (error) {
      throw badLine(file, line, messageOf(error));
    }
  }
  const seen = new Set(records.flatMap((record) => Object.keys(record.fields)));
  return { cases: [...cases.values()], ignored: [...seen].filter((key) => !caseColumns.known.includes(key)) };
}

async function caseOf(given: JsonObject, agent: Runnable): Promise<CaseFields> {
  if (given.input === undefined) throw new Error("It has no input.");
  const { data, error } = fields.safeParse(given);
  if (error) throw new Error(`${explain(error)}.`);
  if ([data.expected, data.contains, data.calls, data.status].every((check) => check === undefined))
    throw new Error("It checks nothing. Give it expected, contains, calls or status.");
  const violation = (await agent.input?.safeParseAsync(data.input))?.error;
  if (violation) throw new Error(`The input does not fit the agent's schema: ${explain(violation)}.`);
  const supplied = data.results?.map(({ tool }) => tool) ?? [];
  checkNames(
    "results",
    supplied.filter((tool) => !builtIn.includes(tool)),
    toolsOf(agent),
  );
  return data;
}

/** Converts a CSV row, whose cells are all text. A cell is parsed as JSON only if its field cannot be text. */
function fromCells(
  cells: JsonObject,
  reader: CellReader,
  schemas: Record<string, JsonObject | undefined>,
): JsonObject {
  const given = { ...cells };
  for (const key of ["messages", "metadata", "answers", "results", "calls"]) {
    const cell = given[key];
    if (typeof cell !== "string") continue;
    const value = /^[[{]/.test(cell) ? exactJsonIn(cell) : undefined;
    if (value !== undefined) given[key] = value;
    else if (/^[\w\s,;-]+$/.test(cell) && (key === "calls" || key === "answers"))
      given[key] = cell.split(/[\s,;]+/).filter(Boolean);
    else throw new Error(`The ${key} cell must be a JSON list or object.`);
  }
  if (typeof given.status === "string") given.status = given.status.toLowerCase();
  for (const [column, schema] of Object.entries(schemas)) {
    const cell = given[column];
    if (cell !== undefined) given[column] = reader.read(cell, schema, column);
  }
  return given;
}
