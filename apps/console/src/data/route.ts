import { createAtom } from "./atom.ts";
import { chosenTenant, type Query, withQuery } from "./http.ts";

/** The parts of an address such as `#/threads/thr_1?status=failed`. */
export interface Route {
  page: string;
  id?: string;
  query: Record<string, string | undefined>;
}

function readRoute(): Route {
  const [, page, id, search] = /^#\/([^/?]*)\/?([^/?]+)?\/?(?:\?(.*))?$/.exec(location.hash) ?? [];
  const query = Object.fromEntries(new URLSearchParams(search));
  try {
    return { page: page || "requests", id: id && decodeURIComponent(id), query };
  } catch {
    return { page: "unknown", query };
  }
}

export const route = createAtom(readRoute());

function followAddress(): void {
  const now = readRoute();
  chosenTenant.set(now.query.tenant || undefined);
  route.set(now);
}

followAddress();
addEventListener("hashchange", followAddress);

/** A link stays inside the chosen tenant, unless `query` names another. */
export function linkTo(page: string, id?: string, query: Query = {}): string {
  const path = id === undefined ? `#/${page}` : `#/${page}/${encodeURIComponent(id)}`;
  return withQuery(path, { tenant: chosenTenant.get(), ...query });
}

export function go(link: string, how: "pushState" | "replaceState" = "pushState"): void {
  history[how](null, "", link);
  followAddress();
}

/** Filters live in the address, so that a view can be shared. */
export function filterBy(change: Query): void {
  const { page, id, query } = route.get();
  go(linkTo(page, id, { ...query, ...change }), "replaceState");
}
