import {
  type AuditCopy,
  type Copies,
  type FileCopy,
  type LogCopy,
  listingsOf,
  partsOfEntry,
  type RecordCopy,
  unqualified,
} from "@holdpoint/store";
import { lockFiles } from "./locks.ts";
import { columnsOf, type Query } from "./postgres.ts";
import { deleteRecords } from "./purge.ts";
import { oneText } from "./rows.ts";

/** A log is stored in pieces of about this many characters, so that a page of it can be read alone. */
const pieceLength = 128 * 1024;

export async function save(query: Query, { records, logs, audit, files }: Copies): Promise<void> {
  if (files.length > 0) await saveFiles(query, files);
  if (records.length > 0) await saveRecords(query, records);
  if (logs.length > 0) await saveLogs(query, logs);
  if (audit.length > 0) await saveAudit(query, audit);
  const listings = [
    ...records.flatMap(({ key, fields }) => listingsOf(key, fields.indexes ?? "", undefined, fields.entry)),
    ...audit.flatMap(({ key, id, indexes }) => listingsOf(key, indexes, id)),
  ];
  if (listings.length === 0) return;
  await query(
    "insert into @.listings select * from unnest($1::text[], $2::text[]) on conflict do nothing",
    columnsOf(listings),
  );
}

function tenantOf(key: string): string {
  return unqualified(key).tenant ?? "";
}

async function saveRecords(query: Query, records: RecordCopy[]): Promise<void> {
  await deleteRecords(query, [...new Set(records.map(({ family }) => family))]);
  const rows = records.map(({ key, family, fields, createdAt, updatedAt, words }) => {
    const { entry, indexes, state, task, ...others } = fields;
    return [
      key,
      family,
      tenantOf(key),
      entry,
      createdAt,
      updatedAt,
      indexes,
      JSON.stringify(others),
      state,
      task,
      words?.join(" "),
    ];
  });
  await query(
    `insert into @.records
     select key, family, tenant, entry, to_timestamp(created / 1000), to_timestamp(updated / 1000), indexes, fields,
       state, task, string_to_array(words, ' ')
     from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::float8[], $6::float8[], $7::text[], $8::text[],
       $9::text[], $10::text[], $11::text[])
       as given(key, family, tenant, entry, created, updated, indexes, fields, state, task, words)`,
    columnsOf(rows),
  );
}

async function saveLogs(query: Query, logs: LogCopy[]): Promise<void> {
  await query(
    `delete from @.logs using unnest($1::text[], $2::int[]) as given(key, first)
     where logs.key = any($1) and logs.key = given.key and logs.first >= given.first`,
    columnsOf(logs.map(({ key, first }) => [key, first])),
  );
  await query(
    "insert into @.logs select * from unnest($1::text[], $2::int[], $3::int[], $4::text[])",
    columnsOf(logs.flatMap(piecesOf)),
  );
}

function piecesOf({ key, first, lines }: LogCopy): unknown[][] {
  const pieces: unknown[][] = [];
  for (let start = 0; start < lines.length; ) {
    let end = start;
    for (let length = 0; end < lines.length && length < pieceLength; end++) length += lines[end]?.length ?? 0;
    // JSON has no line breaks.
    pieces.push([key, first + start, end - start, lines.slice(start, end).join("\n")]);
    start = end;
  }
  return pieces;
}

async function saveAudit(query: Query, audit: AuditCopy[]): Promise<void> {
  await query(
    `insert into @.audit_entries
     select key, id, tenant, to_timestamp(at / 1000), indexes, entry
     from unnest($1::text[], $2::text[], $3::text[], $4::float8[], $5::text[], $6::text[])
       as given(key, id, tenant, at, indexes, entry)
     on conflict do nothing`,
    columnsOf(
      audit.map(({ key, id, indexes, text }) => [
        key,
        id,
        tenantOf(key),
        partsOfEntry(id).createdAt,
        indexes,
        text,
      ]),
    ),
  );
}

async function saveFiles(query: Query, files: FileCopy[]): Promise<void> {
  const keys = files.map(({ key }) => key);
  await lockFiles(query, keys);
  const present = new Set(await query("select key from @.files where key = any($1)", [keys], oneText));
  for (const { key, read } of files.filter(({ key }) => !present.has(key))) {
    const file = await read();
    if (!file) continue;
    await query("insert into @.files values ($1, $2)", [key, file.ref]);
    let position = 0;
    for await (const chunk of file.chunks)
      await query("insert into @.file_chunks values ($1, $2, $3)", [key, position++, chunk]);
  }
  await holdFiles(
    query,
    files.flatMap(({ key, families }) => families.map((family) => [key, family])),
  );
}

/** Takes pairs of a file and a family, and returns the files that are here. The caller must have locked them. */
export function holdFiles(query: Query, holds: string[][]): Promise<string[]> {
  return query(
    `insert into @.file_holds select key, family from unnest($1::text[], $2::text[]) as given(key, family)
     where key in (select key from @.files where key = any($1))
     on conflict (key, family) do update set held_at = now() returning key`,
    columnsOf(holds),
    oneText,
  );
}
