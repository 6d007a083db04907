import { type Profile, type Role, role } from "@holdpoint/core";
import { z } from "zod";
import { randomId, sha256 } from "../format/ids.ts";
import type { Table } from "./table.ts";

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
  readonly table: Table<ApiKey>;

  constructor(table: Table<ApiKey>) {
    this.table = table;
  }

  async create(owner: { role: Role; humanId?: string; name?: string }): Promise<ApiKey & { key: string }> {
    const id = randomId(10);
    const key = `hp_${id}_${randomId(32)}`;
    const row = { id, ...owner, createdAt: Date.now(), hash: sha256(key) };
    await this.table.put(id, row);
    return { ...row, key };
  }

  async verify(key: string): Promise<ApiKey | undefined> {
    const id = /^hp_(\w{10})_\w{32}$/.exec(key)?.[1];
    const row = id === undefined ? undefined : await this.table.find(id);
    return row?.hash === sha256(key) ? row : undefined;
  }
}

/** Everyone who could answer a request: the humans in the directory, and others who have their own API key. */
export async function listApprovers(
  humans: Pick<Table<Profile>, "all">,
  apiKeys: ApiKeys,
): Promise<Profile[]> {
  const [listed, keys] = await Promise.all([humans.all(), apiKeys.table.all()]);
  const keyHolders = keys.flatMap(({ role, humanId: id }) =>
    role === "producer" || !id ? [] : { id, name: id },
  );
  return [...new Map([...keyHolders, ...listed].map((person) => [person.id, person])).values()];
}
