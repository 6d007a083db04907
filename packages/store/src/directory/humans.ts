import { type Human, human, namesOf, type Profile, type Route, type Rule } from "@holdpoint/core";
import type { Database } from "../format/database.ts";
import type { ApiKeys } from "./api-keys.ts";
import { IndexedTable } from "./indexed-table.ts";

const reachable = "reachable";

function termOf({ channel, address = "" }: Route): string {
  return `at:${channel}:${address}`;
}

function termsOf(one: Human): string[] {
  const [_id, ...groups] = namesOf(one);
  const routes = (one.channels ?? []).map(termOf);
  return routes.length > 0 ? [...groups, ...routes, reachable] : groups;
}

/** The directory of people. */
export class Humans extends IndexedTable<Human> {
  constructor({ redis, keys }: Database) {
    super(redis, keys.shared("humans"), human, "human", termsOf);
  }

  /** Those who have one of these ids or are in one of these groups: up to `limit` of each group, in the order given. */
  async named(names: readonly string[], limit?: number): Promise<Human[]> {
    const lists = await Promise.all(
      names.map(async (name) =>
        name.includes(":") ? this.members(name, limit) : ((await this.find(name)) ?? []),
      ),
    );
    return distinct(lists.flat());
  }

  at(route: Route): Promise<Human[]> {
    return this.having(termOf(route));
  }

  /** Those who have a route. */
  reachable(): Promise<Human[]> {
    return this.having(reachable);
  }

  private async members(name: string, limit: number | undefined): Promise<Human[]> {
    return name.startsWith("group:") ? this.having(name, limit) : [];
  }
}

/**
 * Those who could answer under a rule: humans in the directory, and others who have their own API key. It reads only as
 * many as it takes to tell whether the rule can be satisfied.
 */
export async function approversFor(humans: Humans, apiKeys: ApiKeys, rule: Rule): Promise<Profile[]> {
  const { from, quorum = 1, barred = [], escalate = [] } = rule;
  const enough = quorum + barred.length;
  const names = from && [...from, ...escalate.flatMap(({ to }) => to)];
  const listed = await (names ? humans.named(names, enough) : humans.some(enough));
  if (listed.length >= enough) return listed;
  return distinct([...listed, ...(await apiKeys.holders(names))]);
}

/** Everyone who could answer any request. */
export async function allApprovers(humans: Humans, apiKeys: ApiKeys): Promise<Profile[]> {
  return distinct([...(await humans.all()), ...(await apiKeys.holders())]);
}

/** Keeps the first of each id. */
function distinct<Person extends Profile>(people: Person[]): Person[] {
  const seen = new Set<string>();
  return people.filter(({ id }) => !seen.has(id) && seen.add(id));
}
