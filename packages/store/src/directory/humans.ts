import { type Human, human, namesOf, type Profile, type Route, type Rule } from "@holdpoint/core";
import { skipBroken } from "../commit/load.ts";
import type { Database } from "../format/database.ts";
import { token } from "../format/indexes.ts";
import type { ApiKeys } from "./api-keys.ts";
import { IndexedTable } from "./indexed-table.ts";
import { registerTenant } from "./tenants.ts";

const reachable = "reachable";

function termOf({ channel, address = "" }: Route): string {
  return `at:${channel}:${address}`;
}

function termsOf(one: Human): string[] {
  const [_id, ...groups] = namesOf(one);
  const routes = (one.channels ?? []).map(termOf);
  return routes.length > 0 ? [...groups, ...routes, reachable] : groups;
}

/** One tenant's directory of people. */
export class Humans extends IndexedTable<Human> {
  private readonly database: Database;
  /** A sorted set of routes, each followed by a tenant that lists it. It may have entries that no longer hold. */
  private readonly tenantRoutes: string;

  constructor(database: Database) {
    super(database.redis, database.keys.ofTenant("humans"), human, "human", termsOf);
    this.database = database;
    this.tenantRoutes = database.keys.shared("tenant-routes");
  }

  override put(id: string, row: Human): Promise<void> {
    return this.keepingRoutes(id, row, () => super.put(id, row));
  }

  override add(id: string, row: Human): Promise<boolean> {
    return this.keepingRoutes(id, row, () => super.add(id, row));
  }

  override remove(id: string): Promise<boolean> {
    return this.keepingRoutes(id, undefined, () => super.remove(id));
  }

  /** Up to `limit` tenants whose directory may have this route. */
  async tenantsAt(route: Route, limit: number): Promise<string[]> {
    const term = token(termOf(route));
    const entries = await this.redis.zrangebylex(
      this.tenantRoutes,
      `[${term} `,
      `(${term}!`,
      "LIMIT",
      0,
      limit,
    );
    return entries.map((entry) => entry.slice(term.length + 1));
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

  /** A route is listed before the write and taken out after it, so that a crash can only leave an entry too many. */
  private async keepingRoutes<Result>(
    id: string,
    row: Human | undefined,
    write: () => Promise<Result>,
  ): Promise<Result> {
    const { tenant } = this.database.keys;
    if (tenant === undefined) return write();
    const entryOf = (route: Route): string => `${token(termOf(route))} ${tenant}`;
    const list = (routes: Route[] = []): Promise<unknown> =>
      Promise.all(routes.map((route) => this.redis.zadd(this.tenantRoutes, 0, entryOf(route))));
    const [old] = await Promise.all([
      this.find(id).catch(skipBroken),
      list(row?.channels),
      row && registerTenant(this.database),
    ]);
    const result = await write();
    for (const route of old?.channels ?? []) {
      if ((await this.at(route)).length > 0) continue;
      await this.redis.zrem(this.tenantRoutes, entryOf(route));
      // Someone else may have been given the route in the meantime.
      if ((await this.at(route)).length > 0) await list([route]);
    }
    await list(row?.channels);
    return result;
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
