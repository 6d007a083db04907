import type { Profile } from "@holdpoint/core";
import type { ApiKeys } from "./api-keys.ts";
import type { Table } from "./table.ts";

/** Everyone who could answer a request: the directory, and those outside it who have a key of their own. */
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
