import { type RequestState, requestStatus } from "@holdpoint/core";
import { ArchiveUnavailable } from "../archive/contract.ts";
import { loadRequest, skipBroken } from "../commit/load.ts";
import { partsOfEntry, requestIndexes, tenantOfRequestIndex, withCrossTenant } from "../format/indexes.ts";
import type { Store } from "../store.ts";

// A channel serves all tenants, so what arrives on it has to be traced to one. Nothing here is for a caller's request.

/** Returns the store of the tenant that has this request. For an unknown id, that is the store without a tenant. */
export async function storeOfRequest(store: Store, id: string): Promise<Store> {
  const { redis, keys, archive } = store.records.forTenant(undefined);
  const [name, index] = [`request:${id}` as const, tenantOfRequestIndex(id)];
  let [entry] = await redis.zrange(keys.partitionOf(name) + index, "0", "0");
  if (archive && !entry && !(await redis.exists(keys.record(name))))
    [entry] = await archive.page([index], { above: "", below: "~", order: "oldest", limit: 1 });
  return store.forTenant(entry && partsOfEntry(entry).tenant);
}

/** The newest requests of any tenant whose notice went to this `channel:address` or `channel:key`. */
export async function requestsSentTo(store: Store, place: string, limit: number): Promise<RequestState[]> {
  const records = store.records.forTenant(undefined);
  const indexes = withCrossTenant(requestIndexes(requestStatus.options, [["at", place]]));
  const query = { limit, order: "newest" } as const;
  // Answers are taken while the archive is away. It has only requests that were settled long ago.
  const { data } = await records.page(indexes, query, "both").catch((error: unknown) => {
    if (error instanceof ArchiveUnavailable) return records.page(indexes, query);
    throw error;
  });
  const found = await Promise.all(
    data
      .map(partsOfEntry)
      .map(({ tenant, id }) => loadRequest(records.forTenant(tenant), id).catch(skipBroken)),
  );
  return found.flatMap((stored) => stored?.state ?? []);
}
