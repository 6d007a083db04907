import {
  explain,
  HoldpointError,
  idempotencyKey,
  isJsonObject,
  type Json,
  type JsonObject,
  limits,
  type Manifest,
  messageOf,
  type Priority,
  type Task,
  task,
} from "@holdpoint/core";
import { schemaViolation, sha256 } from "@holdpoint/store/without-redis";
import { readRecords } from "./read-records.ts";
import { badLine, exactJsonIn, type SheetOptions } from "./record.ts";
import { CellReader } from "./typed-cells.ts";

export interface RowOptions extends SheetOptions {
  agent?: string;
  priority?: Priority;
  batch?: string;
}

export interface Row {
  line: number;
  task: Task;
  key: string;
  /** The row has neither an id nor an idempotency key, so `key` is derived from its content. */
  isKeyDerived: boolean;
}

// The idempotency key is sent in an HTTP header, so it must be ASCII.
const row = task.extend({ idempotencyKey: idempotencyKey.regex(/^[ -~]+$/, "Use ASCII only").optional() });
const known = Object.keys(row.shape);
const maxProblemsShown = 10;

/** Validates every row before any is sent, so that a mistake on the last line does not leave a file half started. */
export async function readRows(file: string, agents: Manifest[], options: RowOptions): Promise<Row[]> {
  const { format, records } = await readRecords(file, { known, required: "input" }, options);
  if (records.length === 0) throw new HoldpointError("invalid", `${file} has no tasks.`);
  if (options.agent !== undefined) manifestOf(options.agent, agents);
  const cells = format === "csv" ? new CellReader(options.decimal) : undefined;
  for (const { fields } of records)
    cells?.observe(
      fields.input,
      agents.find(({ name }) => name === (fields.agent ?? options.agent))?.input,
      "input",
    );
  const rows: Row[] = [];
  const problems: string[] = [];
  const occurrences = new Map<string, number>();
  const lineOf = new Map<string, number>();
  for (const { line, fields } of records) {
    try {
      const { idempotencyKey: ownKey, ...task } = await check(fields, cells, agents, options);
      const name = task.id === undefined ? ownKey && `idempotencyKey ${ownKey}` : `id ${task.id}`;
      if (name && lineOf.has(name)) throw new Error(`Line ${lineOf.get(name)} has the same ${name}.`);
      if (name) lineOf.set(name, line);
      const digest = digestOf(task, options.batch);
      occurrences.set(digest, (occurrences.get(digest) ?? 0) + 1);
      rows.push({
        line,
        task,
        key: ownKey ?? `enqueue-${digest}-${occurrences.get(digest)}`,
        isKeyDerived: !name,
      });
    } catch (error) {
      problems.push(badLine(file, line, messageOf(error)).message);
    }
  }
  if (problems.length === 0) return rows;
  const summary = `Nothing was sent: mend ${problems.length} of ${records.length} rows.`;
  throw new HoldpointError("invalid", [...problems.slice(0, maxProblemsShown), summary].join("\n"));
}

async function check(
  fields: JsonObject,
  cells: CellReader | undefined,
  agents: Manifest[],
  defaults: RowOptions,
): Promise<Task & { idempotencyKey?: string }> {
  const entries = Object.entries(fields).filter(([, value]) => value !== null);
  const given = Object.fromEntries(entries.filter(isOfTask));
  const others = Object.fromEntries(entries.filter((entry) => !isOfTask(entry)));
  const manifest = manifestOf(given.agent ?? defaults.agent, agents);
  if (given.input === undefined) throw new Error("It has no input.");
  if (cells && given.input === "```") throw new Error("It is the end of a Markdown code block. Remove it.");
  const metadata = typeof given.metadata === "string" ? exactJsonIn(given.metadata) : (given.metadata ?? {});
  if (!isJsonObject(metadata)) throw new Error("Its metadata must be a JSON object.");
  // These cells stay text. Reading them refuses an id that a spreadsheet has shortened.
  for (const [name, cell] of Object.entries({ ...others, id: given.id ?? "" }))
    cells?.read(cell, undefined, name);
  const clash = Object.keys(others).find((name) => Object.hasOwn(metadata, name));
  if (clash !== undefined) throw new Error(`"${clash}" is both a field and in its metadata. Rename one.`);

  const { data, error } = row.safeParse({
    ...given,
    files: typeof given.files === "string" ? (exactJsonIn(given.files) ?? [given.files]) : given.files,
    agent: manifest.name,
    id: Number.isSafeInteger(given.id) ? String(given.id) : given.id,
    input: cells ? cells.read(given.input, manifest.input, "input") : given.input,
    metadata: { ...others, ...metadata },
    priority:
      typeof given.priority === "string"
        ? given.priority.toLowerCase()
        : (given.priority ?? defaults.priority),
  });
  if (error) throw new Error(`${explain(error)}.`);
  if (Buffer.byteLength(JSON.stringify(data)) > limits.bodyBytes)
    throw new Error(`It is larger than ${limits.bodyBytes} bytes.`);
  const violation = manifest.input && (await schemaViolation(manifest.input, data.input));
  if (violation) throw new Error(`The input does not fit the schema of ${manifest.name}: ${violation}.`);
  return data;
}

/** A sheet may have a column "files" of its own, which is metadata like any other. */
function isOfTask([name, value]: [string, Json]): boolean {
  return name === "files" ? /"file_\w/.test(JSON.stringify(value)) : known.includes(name);
}

function manifestOf(name: Json | undefined, agents: Manifest[]): Manifest {
  const found = agents.find((agent) => agent.name === name);
  if (found) return found;
  const cause =
    name === undefined
      ? "It names no agent: add an agent column, or --agent"
      : `No worker has published an agent ${JSON.stringify(name)}`;
  const names = agents.map((agent) => agent.name).join(", ") || "none yet";
  throw new HoldpointError("not_found", `${cause} (known: ${names}).`);
}

/**
 * Hashes a row's content, regardless of its file, format or position. Idempotency keys are derived from the hash, so
 * changing how it is computed would start the threads of old rows again.
 */
function digestOf({ agent, input, id, metadata, requester, callback, files = [] }: Task, batch = ""): string {
  const lowered = Object.fromEntries(
    Object.entries(metadata ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const text = JSON.stringify(
    [batch, agent, input, id, lowered, requester, callback, ...files],
    (_, value: Json) =>
      isJsonObject(value)
        ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
        : value,
  );
  return sha256(text.normalize()).slice(0, 32);
}
