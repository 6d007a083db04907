import { HoldpointError } from "@holdpoint/core";
import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";

const name = "holdpoint_session";

export function sessionIn(c: Context): string | undefined {
  return getCookie(c, name, "host") || getCookie(c, name, "secure") || getCookie(c, name);
}

/** A lifetime of 0 removes the cookie. */
export function setSessionCookie(
  c: Context,
  { publicUrl, basePath }: { publicUrl: string; basePath: string },
  session: string,
  lifetimeMs: number,
): void {
  const schemeHints = [publicUrl, c.req.header("origin"), c.req.header("x-forwarded-proto")];
  const secure = schemeHints.some((hint) => hint?.startsWith("https"));
  setCookie(c, name, session, {
    httpOnly: true,
    sameSite: "Strict",
    // Under a base path, the application around Holdpoint is not sent the cookie.
    path: basePath || "/",
    maxAge: lifetimeMs / 1000,
    secure,
    prefix: secure ? (basePath ? "secure" : "host") : undefined,
  });
}

/**
 * Guards against cross-site request forgery. SameSite does not block pages on another port or a sibling domain. But
 * such a page cannot add a custom header unless CORS allows it, which it never does for this one.
 */
export function refuseForgery(c: Context): void {
  if (c.req.method === "GET" || c.req.method === "HEAD") return;
  const site = c.req.header("sec-fetch-site") ?? "same-origin";
  if (site === "same-origin" && c.req.header("x-holdpoint-console")) return;
  throw new HoldpointError(
    "forbidden",
    "Only the console may act on a session. From anywhere else, send `Authorization: Bearer KEY`.",
  );
}
