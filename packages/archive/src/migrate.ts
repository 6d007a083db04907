/// <reference path="./sql.d.ts" />
import { HoldpointError } from "@holdpoint/core";
import { randomId } from "@holdpoint/store";
import { z } from "zod";
import tables from "./migrations/1-tables.sql";
import type { Query } from "./postgres.ts";

/** New ones must only be appended. In them, as in all of this package's statements, `@` stands for the schema. */
const migrations = [tables];

const about = z.tuple([z.string(), z.number()]);
const yesOrNo = z.tuple([z.boolean()]);

/** Returns the archive's id and version, or undefined if it has not been made yet. */
export async function readAbout(
  query: Query,
  schema: string,
): Promise<{ id: string; isCurrent: boolean } | undefined> {
  // Unlike `to_regclass`, this sees a table that was made while this transaction waited for its lock.
  const exists =
    "select exists (select from pg_catalog.pg_tables where schemaname = $1 and tablename = 'about')";
  if (!(await query(exists, [schema], yesOrNo))[0]?.[0]) return undefined;
  const [[id, version] = ["", 0]] = await query("select id, version from @.about", [], about);
  if (version > migrations.length) {
    throw new HoldpointError(
      "newer_format",
      `The archive has version ${version}, and this Holdpoint reads up to ${migrations.length}: upgrade Holdpoint.`,
    );
  }
  return { id, isCurrent: version === migrations.length };
}

/** Brings the schema up to date, and returns the archive's id. `query` must be that of a transaction. */
export async function migrate(query: Query, schema: string): Promise<string> {
  await query("select pg_advisory_xact_lock(hashtextextended($1, 0))", [`holdpoint migration ${schema}`]);
  if (!(await readAbout(query, schema))) {
    // An administrator may have made the schema, for a user who may not make any.
    const exists = "select exists (select from pg_catalog.pg_namespace where nspname = $1)";
    if (!(await query(exists, [schema], yesOrNo))[0]?.[0]) await query("create schema @");
    await query("create table @.about (id text not null, version integer not null)");
    await query("insert into @.about values ($1, 0)", [randomId()]);
  }
  const [[id, version] = ["", 0]] = await query("select id, version from @.about", [], about);
  for (const migration of migrations.slice(version)) await query(migration);
  await query("update @.about set version = $1", [migrations.length]);
  return id;
}
