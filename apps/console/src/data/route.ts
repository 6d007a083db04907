import { createAtom } from "./atom.ts";
import { type Query, withQuery } from "./http.ts";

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
addEventListener("hashchange", () => route.set(readRoute()));

export function linkTo(page: string, id?: string, query: Query = {}): string {
  return withQuery(id === undefined ? `#/${page}` : `#/${page}/${encodeURIComponent(id)}`, query);
}

export function go(link: string, how: "pushState" | "replaceState" = "pushState"): void {
  history[how](null, "", link);
  route.set(readRoute());
}

/** Filters live in the address, so that a view can be shared. */
export function filterBy(change: Query): void {
  const { page, id, query } = route.get();
  go(linkTo(page, id, { ...query, ...change }), "replaceState");
}
