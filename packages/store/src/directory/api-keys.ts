import { type Profile, type Role, role } from "@holdpoint/core";
import { z } from "zod";
import { clock } from "../clock.ts";
import type { Database } from "../format/database.ts";
import { randomId, sha256 } from "../format/ids.ts";
import { IndexedTable } from "./indexed-table.ts";

export const apiKey = z.object({
  id: z.string(),
  role,
  humanId: z.string().optional(),
  name: z.string().optional(),
  createdAt: z.number(),
  /** An API key has 160 random bits, so a plain hash is enough. */
  hash: z.string(),
});
export type ApiKey = z.infer<typeof apiKey>;

/** An API key has the form `hp_<id>_<secret>`. It is shown once, and only its hash is stored. */
export class ApiKeys {
  /** It is indexed by the id of each key's human. */
  readonly table: IndexedTable<ApiKey>;

  constructor({ redis, keys }: Database) {
    this.table = new IndexedTable(redis, keys.shared("keys"), apiKey, "key", ({ humanId }) =>
      humanId ? [humanId] : [],
    );
  }

  /** The people with a key that can answer requests: among these ids, or else all. */
  async holders(ids?: readonly string[]): Promise<Profile[]> {
    const keys = ids
      ? (await Promise.all(ids.map((id) => this.table.having(id)))).flat()
      : await this.table.all();
    return keys.flatMap(({ role, humanId: id }) => (role === "producer" || !id ? [] : { id, name: id }));
  }

  async create(owner: { role: Role; humanId?: string; name?: string }): Promise<ApiKey & { key: string }> {
    const id = randomId(10);
    const key = `hp_${id}_${randomId(32)}`;
    const row = { id, ...owner, createdAt: clock.now(), hash: sha256(key) };
    await this.table.put(id, row);
    return { ...row, key };
  }

  async verify(key: string): Promise<ApiKey | undefined> {
    const id = /^hp_(\w{10})_\w{32}$/.exec(key)?.[1];
    const row = id === undefined ? undefined : await this.table.find(id);
    return row?.hash === sha256(key) ? row : undefined;
  }
}
