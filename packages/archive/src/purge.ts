import { listingsOf } from "@holdpoint/store";
import { z } from "zod";
import { lockAllFamilies, lockFiles } from "./locks.ts";
import { columnsOf, type Query } from "./postgres.ts";
import { oneText } from "./rows.ts";

const threeTexts = z.tuple([z.string(), z.string(), z.string()]);
const keysPerRound = 500;

/** Deletes the records of these families with their listings, and returns their keys. */
export async function deleteRecords(query: Query, families: string[]): Promise<string[]> {
  const rows = await query(
    "delete from @.records where family = any($1) returning key, indexes, entry",
    [families],
    threeTexts,
  );
  await unlist(
    query,
    rows.flatMap(([key, indexes, entry]) => listingsOf(key, indexes, undefined, entry)),
  );
  return rows.map(([key]) => key);
}

export async function purge(query: Query, families: string[], otherKeys: string[]): Promise<void> {
  const keys = [...(await deleteRecords(query, families)), ...otherKeys];
  await query("delete from @.logs where key = any($1)", [keys]);
  const audit = await query(
    "delete from @.audit_entries where key = any($1) returning key, indexes, id",
    [keys],
    threeTexts,
  );
  await unlist(
    query,
    audit.flatMap(([key, indexes, id]) => listingsOf(key, indexes, id)),
  );
  const files = await query(
    "select distinct key from @.file_holds where family = any($1)",
    [families],
    oneText,
  );
  if (files.length > 0) await releaseFiles(query, files, families);
}

/** Ends the holds of these families on these files, and deletes each file that has none left. */
export async function releaseFiles(query: Query, files: string[], families: string[]): Promise<void> {
  await lockFiles(query, files);
  await query("delete from @.file_holds where key = any($1) and family = any($2)", [files, families]);
  await query(
    "delete from @.files where key = any($1) and not exists (select from @.file_holds where key = files.key)",
    [files],
  );
}

/** Deletes some of what a tenant has. Returns false once nothing is left. */
export async function purgeSomeOfTenant(query: Query, tenantPrefix: string): Promise<boolean> {
  await lockAllFamilies(query);
  // "0" is the character after the slash that ends a tenant's prefix.
  const range = [tenantPrefix, `${tenantPrefix.slice(0, -1)}0`];
  const some = (table: string, column: string, count = keysPerRound): Promise<string[]> =>
    query(
      `select ${column} from @.${table} where ${column} >= $1 and ${column} < $2 order by 1 limit ${count}`,
      range,
      oneText,
    );
  const families = await some("records", "family");
  // Threads that have not ended have only logs, audit entries and files here.
  const others =
    families.length > 0 ? [] : [...(await some("logs", "key")), ...(await some("audit_entries", "key"))];
  await purge(query, families, others);
  const files = families.length > 0 ? [] : await some("files", "key", 20);
  await query("delete from @.files where key = any($1)", [files]);
  return families.length + others.length + files.length > 0;
}

async function unlist(query: Query, listings: string[][]): Promise<void> {
  if (listings.length === 0) return;
  await query(
    `delete from @.listings where ctid = any(array(
       select found.ctid from unnest($1::text[], $2::text[]) as given(list, member),
         lateral (select ctid from @.listings where list = given.list and member = given.member limit 1) found))`,
    columnsOf(listings),
  );
}
