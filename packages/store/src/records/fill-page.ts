import { limits, type Page } from "@holdpoint/core";
import { skipBroken } from "../commit/load.ts";
import { cursorAfter, type PageQuery, type Tiers } from "../commit/page.ts";
import type { Records } from "../commit/records.ts";
import { partsOfEntry } from "../format/indexes.ts";

/** Where a list's records are found, and which of them belong in it. */
export interface Source<Item> {
  indexes: string[];
  tiers: Tiers;
  /** A test that needs only the id. Records that fail it are not read, so many more of them can be passed over. */
  wantsId?: (id: string) => boolean;
  /** Returns undefined for a record that does not match, or no longer matches its index. */
  read(id: string, entry: string): Promise<Item | undefined>;
}

/** After reading this many records, a page is returned even if it is not full. */
const maxRead = 2_000;
/** Each round trip counts as at least this many records, which limits the number of round trips too. */
const costOfRoundTrip = 20;

export async function fillPage<Item>(
  records: Records,
  query: PageQuery,
  { indexes, tiers, wantsId, read }: Source<Item>,
): Promise<Page<Item>> {
  const data: Item[] = [];
  let { cursor } = query;
  for (let cost = 0; ; ) {
    const room = query.limit - data.length;
    const limit = wantsId && cost > 0 ? limits.pageSize : room;
    const page = await records.page(indexes, { ...query, cursor, limit }, tiers);
    const wanted = wantsId ? page.data.filter((entry) => wantsId(partsOfEntry(entry).id)) : page.data;
    const taken = wanted.slice(0, room);
    const items = await Promise.all(
      taken.map((entry) => read(partsOfEntry(entry).id, entry).catch(skipBroken)),
    );
    data.push(...items.filter((item) => item !== undefined));
    cost += Math.max(costOfRoundTrip, taken.length);
    const next = wanted.length > room ? cursorAfter(taken) : page.next;
    if (next === null || data.length === query.limit || cost >= maxRead) return { data, next };
    cursor = next;
  }
}
