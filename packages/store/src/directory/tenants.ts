import type { Page } from "@holdpoint/core";
import type { Database } from "../format/database.ts";

// A tenant needs no setting up. It is listed once something is stored for it, so that an export can find it.

const tenantsPerRound = 500;

/** Call it before the write, so that a crash cannot leave data whose tenant is not listed. */
export async function registerTenant({ redis, keys }: Database): Promise<void> {
  if (keys.tenant !== undefined) await redis.zadd(keys.shared("tenants"), 0, keys.tenant);
}

export async function unregisterTenant({ redis, keys }: Database): Promise<void> {
  if (keys.tenant !== undefined) await redis.zrem(keys.shared("tenants"), keys.tenant);
}

export async function isTenantListed({ redis, keys }: Database): Promise<boolean> {
  return (await redis.zscore(keys.shared("tenants"), keys.tenant ?? "")) !== null;
}

/** The names of tenants, in alphabetical order. */
export async function pageOfTenants(
  { redis, keys }: Database,
  { limit, cursor }: { limit: number; cursor?: string },
): Promise<Page<string>> {
  const names = await redis.zrangebylex(
    keys.shared("tenants"),
    cursor ? `(${cursor}` : "-",
    "+",
    "LIMIT",
    0,
    limit + 1,
  );
  return { data: names.slice(0, limit), next: names.length > limit ? (names[limit - 1] ?? null) : null };
}

export async function* allTenants(database: Database): AsyncGenerator<string> {
  for (let cursor: string | null | undefined; cursor !== null; ) {
    const page: Page<string> = await pageOfTenants(database, { limit: tenantsPerRound, cursor });
    yield* page.data;
    cursor = page.next;
  }
}
