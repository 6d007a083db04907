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
import { badLine, jsonIn } from "./record.ts";
import { typedCells } from "./typed-cells.ts";

export interface RowOptions {
  agent?: string;
  priority?: Priority;
  batch?: string;
}

export interface Row {
  line: number;
  task: Task;
  key: string;
  /** The file gave neither an id nor a key, so the key stands for what the row says. */
  isKeyDerived: boolean;
}

// The key travels in a header.
const row = task.extend({ idempotencyKey: idempotencyKey.regex(/^[ -~]+$/, "Use ASCII only").optional() });
const known = Object.keys(row.shape);
const faultsShown = 10;

/** Checks every row, so that a fault on the last line does not leave half a file started. */
export async function readRows(file: string, agents: Manifest[], options: RowOptions): Promise<Row[]> {
  const { format, records } = await readRecords(file, { known, required: "input" });
  if (records.length === 0) throw new HoldpointError("invalid", `${file} has no tasks.`);
  if (options.agent !== undefined) manifestOf(options.agent, agents);
  const rows: Row[] = [];
  const faults: string[] = [];
  const twins = new Map<string, number>();
  const lineOf = new Map<string, number>();
  for (const { line, fields } of records) {
    try {
      const { idempotencyKey: ownKey, ...task } = await check(fields, format === "csv", agents, options);
      const name = task.id === undefined ? ownKey && `idempotencyKey ${ownKey}` : `id ${task.id}`;
      if (name && lineOf.has(name)) throw new Error(`Line ${lineOf.get(name)} has the same ${name}.`);
      if (name) lineOf.set(name, line);
      const digest = digestOf(task, options.batch);
      twins.set(digest, (twins.get(digest) ?? 0) + 1);
      rows.push({ line, task, key: ownKey ?? `enqueue-${digest}-${twins.get(digest)}`, isKeyDerived: !name });
    } catch (error) {
      faults.push(badLine(file, line, messageOf(error)).message);
    }
  }
  if (faults.length === 0) return rows;
  const verdict = `Nothing was sent: mend ${faults.length} of ${records.length} rows.`;
  throw new HoldpointError("invalid", [...faults.slice(0, faultsShown), verdict].join("\n"));
}

async function check(
  fields: JsonObject,
  isCsv: boolean,
  agents: Manifest[],
  defaults: RowOptions,
): Promise<Task & { idempotencyKey?: string }> {
  const entries = Object.entries(fields).filter(([, value]) => value !== null);
  const given = Object.fromEntries(entries.filter(([name]) => known.includes(name)));
  const others = Object.fromEntries(entries.filter(([name]) => !known.includes(name)));
  const manifest = manifestOf(given.agent ?? defaults.agent, agents);
  if (given.input === undefined) throw new Error("It has no input.");
  if (isCsv && given.input === "```") throw new Error("It is the end of a Markdown code block. Remove it.");
  const metadata = typeof given.metadata === "string" ? jsonIn(given.metadata) : (given.metadata ?? {});
  if (!isJsonObject(metadata)) throw new Error("Its metadata must be a JSON object.");
  const clash = Object.keys(others).find((name) => Object.hasOwn(metadata, name));
  if (clash !== undefined) throw new Error(`"${clash}" is both a field and in its metadata. Rename one.`);

  const { data, error } = row.safeParse({
    ...given,
    agent: manifest.name,
    id: Number.isSafeInteger(given.id) ? String(given.id) : given.id,
    input: isCsv ? typedCells(given.input, manifest.input) : given.input,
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

/** Of what a row says, not of how or where it was saved. Threads are found again by it, so it must never change. */
function digestOf({ agent, input, id, metadata, requester, callback }: Task, batch = ""): string {
  const lowered = Object.fromEntries(
    Object.entries(metadata ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const text = JSON.stringify([batch, agent, input, id, lowered, requester, callback], (_, value: Json) =>
    isJsonObject(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );
  return sha256(text.normalize()).slice(0, 32);
}
