import { type RequestState, requestStatus } from "@holdpoint/core";
import { loadRequest, skipBroken } from "../commit/load.ts";
import { partsOfEntry, requestIndexes, tenantOfRequestIndex, withCrossTenant } from "../format/indexes.ts";
import type { Store } from "../store.ts";

// A channel serves all tenants, so what arrives on it has to be traced to one. Nothing here is for a caller's request.

/** Returns the store of the tenant that has this request. For an unknown id, that is the store without a tenant. */
export async function storeOfRequest(store: Store, id: string): Promise<Store> {
  const { redis, keys } = store;
  const [entry] = await redis.zrange(keys.partitionOf(`request:${id}`) + tenantOfRequestIndex(id), "0", "0");
  return store.forTenant(entry && partsOfEntry(entry).tenant);
}

/** The newest requests of any tenant whose notice went to this `channel:address` or `channel:key`. */
export async function requestsSentTo(store: Store, place: string, limit: number): Promise<RequestState[]> {
  const records = store.records.forTenant(undefined);
  const indexes = withCrossTenant(requestIndexes(requestStatus.options, [["at", place]]));
  const { data } = await records.page(indexes, { limit, order: "newest" });
  const found = await Promise.all(
    data
      .map(partsOfEntry)
      .map(({ tenant, id }) => loadRequest(records.forTenant(tenant), id).catch(skipBroken)),
  );
  return found.flatMap((stored) => stored?.state ?? []);
}
