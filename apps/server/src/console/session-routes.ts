import { parse } from "@holdpoint/core";
import type { OpenAPIHono } from "@hono/zod-openapi";
import { z } from "zod";
import { sessionLifetimeMs } from "../auth.ts";
import { readJson } from "../body.ts";
import type { ServerServices } from "../services.ts";
import { refuseForgery, sessionIn, setSessionCookie } from "./cookie.ts";

const secret = z.string().trim().min(1).max(2_000);
const proof = z.union([z.strictObject({ key: secret }), z.strictObject({ ticket: secret })], "Give a key");

/** Only the console signs in and out, so those routes are not part of the API under /v1. */
export function sessionRoutes(app: OpenAPIHono, services: ServerServices): void {
  const { auth } = services;

  app.post("/console/session", async (c) => {
    refuseForgery(c);
    const session = await auth.signIn(parse(proof, await readJson(c), "The body"));
    const earlier = sessionIn(c);
    if (earlier) await auth.signOut(earlier);
    setSessionCookie(c, services, session, sessionLifetimeMs);
    return c.json({});
  });

  app.delete("/console/session", async (c) => {
    refuseForgery(c);
    const session = sessionIn(c);
    if (session) await auth.signOut(session);
    setSessionCookie(c, services, "", 0);
    return c.json({});
  });
}
