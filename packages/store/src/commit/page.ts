import { HoldpointError, type Page } from "@holdpoint/core";
import { z } from "zod";
import type { Archive, Range } from "../archive/contract.ts";
import type { Database } from "../format/database.ts";
import { entryOf } from "../format/indexes.ts";
import { lua } from "../lua/index.ts";

export interface PageQuery {
  limit: number;
  cursor?: string;
  order: "oldest" | "newest";
  /** `since` is inclusive, and `until` is exclusive. */
  since?: number;
  until?: number;
}

/** Where a page is read from. A function is given the archive, and returns its part of the page. */
export type Tiers = "redis" | "both" | ((archive: Archive, range: Range) => Promise<string[]>);

const entries = z.array(z.string());

export async function readPage(
  { redis, keys, archive }: Database & { archive: Archive | undefined },
  indexes: readonly string[],
  query: PageQuery,
  tiers: Tiers,
): Promise<Page<string>> {
  const { limit, order } = query;
  const range = rangeOf(query);
  const [above, below] = [`(${range.above}`, `(${range.below}`];
  const command = order === "oldest" ? ["ZRANGEBYLEX", above, below] : ["ZREVRANGEBYLEX", below, above];
  const replies = await Promise.all(
    keys.spaces.map((base) => lua.page(redis, base, [...command, range.limit, ...indexes])),
  );
  // The archive is read second. A family is stored there before it leaves Redis, so one that is moving cannot be missed.
  if (archive && tiers !== "redis") {
    const sets = indexes.map((index) => keys.qualified(index));
    replies.push(await (tiers === "both" ? archive.page(sets, range) : tiers(archive, range)));
  }
  const found = [...new Set(replies.flatMap((reply) => entries.parse(reply)))].sort();
  if (order === "newest") found.reverse();
  const data = found.slice(0, limit);
  return { data, next: found.length > limit ? cursorAfter(data) : null };
}

export function cursorAfter(taken: readonly string[]): string {
  return Buffer.from(taken.at(-1) ?? "").toString("base64url");
}

/** It has room for one entry more than the page, which shows whether another page follows. */
function rangeOf({ limit, cursor, order, since = 0, until }: PageQuery): Range {
  const after = cursor === undefined ? undefined : Buffer.from(cursor, "base64url").toString();
  if (after !== undefined && !/^[0-9a-z]{9}\.[ -~]*$/.test(after))
    throw new HoldpointError("invalid", "The cursor is not valid. Pass the `next` of the page before.");
  // No entry has an empty id, and every entry sorts before a tilde.
  const [first, last] = [since ? entryOf(since, "") : "", until === undefined ? "~" : entryOf(until, "")];
  const [above, below] = order === "oldest" ? [after ?? first, last] : [first, after ?? last];
  return { above, below, order, limit: limit + 1 };
}
