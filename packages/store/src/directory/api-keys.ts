import { type Profile, type Role, role } from "@holdpoint/core";
import { z } from "zod";
import { clock } from "../clock.ts";
import type { Database } from "../format/database.ts";
import { randomId, sha256 } from "../format/ids.ts";
import { IndexedTable } from "./indexed-table.ts";
import { registerTenant } from "./tenants.ts";

export const apiKey = z.object({
  id: z.string(),
  role,
  /** All that the key does is inside this tenant. */
  tenant: z.string().optional(),
  humanId: z.string().optional(),
  name: z.string().optional(),
  createdAt: z.number(),
  /** An API key has 160 random bits, so a plain hash is enough. */
  hash: z.string(),
});
export type ApiKey = z.infer<typeof apiKey>;

/** Sets the terms of one tenant's keys apart. No human's id has a slash. */
function termOf(tenant: string | undefined, humanId = ""): string {
  return tenant === undefined ? humanId : `${tenant}/${humanId}`;
}

/** The tenant is hashed too, so that a server of the first release, which would ignore it, refuses the key. */
function hashOf(key: string, tenant: string | undefined): string {
  return sha256(tenant === undefined ? key : `${key} ${tenant}`);
}

/** An API key has the form `hp_<id>_<secret>`. It is shown once, and only its hash is stored. */
export class ApiKeys {
  /** The keys of all tenants, since a key is what tells the tenant. It is indexed by tenant and by human. */
  readonly table: IndexedTable<ApiKey>;
  private readonly database: Database;
  private readonly tenant: string | undefined;

  constructor(database: Database) {
    const { redis, keys } = database;
    this.database = database;
    this.tenant = keys.tenant;
    this.table = new IndexedTable(redis, keys.shared("keys"), apiKey, "key", ({ tenant, humanId }) =>
      [...new Set([termOf(tenant), termOf(tenant, humanId)])].filter(Boolean),
    );
  }

  /** This tenant's keys, or those of one of its humans. */
  async own(humanId?: string): Promise<ApiKey[]> {
    const term = termOf(this.tenant, humanId);
    return term
      ? this.table.having(term)
      : (await this.table.all()).filter(({ tenant }) => tenant === undefined);
  }

  /** The people with a key that can answer requests: among these ids, or else all. */
  async holders(ids?: readonly string[]): Promise<Profile[]> {
    const keys = ids ? (await Promise.all(ids.map((id) => this.own(id)))).flat() : await this.own();
    return keys.flatMap(({ role, humanId: id }) => (role === "producer" || !id ? [] : { id, name: id }));
  }

  async create(owner: { role: Role; humanId?: string; name?: string }): Promise<ApiKey & { key: string }> {
    const { tenant } = this;
    const id = randomId(10);
    const key = `hp_${id}_${randomId(32)}`;
    const row = { id, ...owner, tenant, createdAt: clock.now(), hash: hashOf(key, tenant) };
    await registerTenant(this.database);
    await this.table.put(id, row);
    return { ...row, key };
  }

  async verify(key: string): Promise<ApiKey | undefined> {
    const id = /^hp_(\w{10})_\w{32}$/.exec(key)?.[1];
    const row = id === undefined ? undefined : await this.table.find(id);
    return row?.hash === hashOf(key, row?.tenant) ? row : undefined;
  }
}
