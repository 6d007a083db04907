import { type Failure, HoldpointError, type Me } from "@holdpoint/core";
import { createAtom } from "./atom.ts";

const timeoutMs = 20_000;

/** The signed-in caller. It is undefined until the server has replied, and null if nobody is signed in. */
export const signedIn = createAtom<Me | null | undefined>(undefined);
/** The tenant that the address names. Every call of the API is made inside it. */
export const chosenTenant = createAtom<string | undefined>(undefined);
export const isReachable = createAtom(true);
/** Counts the POST and DELETE requests that this page has sent. Each one makes the page read its data again at once. */
export const writeCount = createAtom(0);

export type Query = Record<string, string | number | undefined>;

/** The page's own URL will not do as a base, because under a base path it may lack the final slash. */
const root = import.meta.url.replace(/\/(assets|src)\/(?!.*\/(assets|src)\/).*$/, "/");

/** All paths in the console are relative to its root, so that it works under any path prefix. */
export function urlOf(path: string): string {
  // The answers of these two must not depend on the choice, since they tell which choices there are.
  const tenant = /^v1\/(?!me$|tenants\b)/.test(path) && chosenTenant.get();
  return root + path + (tenant ? `${path.includes("?") ? "&" : "?"}${new URLSearchParams({ tenant })}` : "");
}

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length === 0 ? path : `${path}?${new URLSearchParams(given)}`;
}

export function pathOf(collection: string, id: string): string {
  return `v1/${collection}/${encodeURIComponent(id)}`;
}

/** Replies are not validated against their types, because they come from the server that served this code. */
async function fetchJson<Reply>(path: string, init: RequestInit): Promise<Reply> {
  const response = await fetch(urlOf(path), { ...init, signal: AbortSignal.timeout(timeoutMs) }).catch(
    () => {},
  );
  const reply: (Reply & { error?: Failure }) | undefined = await response?.json().catch(() => {});
  isReachable.set(reply !== undefined && response?.status !== 503);
  if (response?.ok && reply !== undefined) return reply;
  if (response?.status === 401) signedIn.set(null);
  const { code = "unavailable", message = "The server cannot be reached. Try again." } = reply?.error ?? {};
  throw new HoldpointError(code, message);
}

export function get<Reply>(path: string): Promise<Reply> {
  return fetchJson(path, {});
}

export async function send<Reply>(
  method: "POST" | "DELETE",
  path: string,
  body: object = {},
  idempotencyKey = "",
): Promise<Reply> {
  const headers = {
    "content-type": "application/json",
    "x-holdpoint-console": "1",
    "idempotency-key": idempotencyKey,
  };
  try {
    return await fetchJson(path, { method, headers, body: JSON.stringify(body) });
  } finally {
    // The data is read again after a refusal too, since a refusal often means that the page was out of date.
    writeCount.set(writeCount.get() + 1);
  }
}
