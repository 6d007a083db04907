import type { OpenAPIHono } from "@hono/zod-openapi";
import type { ServerServices } from "../services.ts";

export function healthRoutes(app: OpenAPIHono, { store, stopping }: ServerServices): void {
  const up = { 200: { description: "Yes" } };
  app.openAPIRegistry.registerPath({
    method: "get",
    path: "/healthz",
    summary: "Is the process alive?",
    responses: up,
  });
  app.get("/healthz", (c) => c.json({ status: "ok" }));

  const responses = {
    ...up,
    503: { description: "Redis is not available or is full, or the server is stopping" },
  };
  app.openAPIRegistry.registerPath({
    method: "get",
    path: "/readyz",
    summary: "Can it take requests?",
    responses,
  });
  app.get("/readyz", async (c) => {
    if (stopping.aborted)
      return c.json({ error: { code: "unavailable", message: "The server is stopping." } }, 503);
    await store.health.check();
    return c.json({ status: "ok" });
  });
}
