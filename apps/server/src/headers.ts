const always = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  // An answer link is a credential, so browsers must not pass it on as a referrer.
  "referrer-policy": "no-referrer",
};

/** Cookies are never allowed, and neither is the console's header, so another origin cannot use a console's session. */
const forAllowedOrigin = {
  "access-control-allow-methods": "GET, POST, DELETE",
  "access-control-allow-headers":
    "authorization, content-type, holdpoint-first-try, holdpoint-tenant, idempotency-key, last-event-id, traceparent, user-agent",
  "access-control-expose-headers":
    "content-disposition, content-location, retry-after, x-vercel-ai-ui-message-stream",
  "access-control-max-age": "600",
};

/** The headers that a response has unless its route sets them. `path` is without the base path. */
export function defaultHeaders(
  allowedOrigins: readonly string[],
  path: string,
  origin: string | null | undefined,
): Record<string, string> {
  if (allowedOrigins.length === 0 || !path.startsWith("/v1/")) return always;
  const isAllowed = origin && (allowedOrigins.includes(origin) || allowedOrigins.includes("*"));
  return {
    ...always,
    vary: "origin",
    ...(isAllowed && { "access-control-allow-origin": origin, ...forAllowedOrigin }),
  };
}
