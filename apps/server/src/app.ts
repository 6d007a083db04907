import { OpenAPIHono } from "@hono/zod-openapi";
import { answerPageRoutes } from "./answer-page/routes.ts";
import { Api } from "./api.ts";
import { consoleRoutes } from "./console/routes.ts";
import { sessionRoutes } from "./console/session-routes.ts";
import { a2hRoutes } from "./outside/a2h-routes.ts";
import { outsideRequestRoutes } from "./outside/request-routes.ts";
import { refusalFor } from "./refusals.ts";
import { auditRoutes } from "./routes/audit.ts";
import { channelRoutes } from "./routes/channels.ts";
import { directoryRoutes } from "./routes/directory.ts";
import { fileRoutes } from "./routes/files.ts";
import { fleetRoutes } from "./routes/fleet.ts";
import { healthRoutes } from "./routes/health.ts";
import { historyRoutes } from "./routes/history.ts";
import { requestRoutes } from "./routes/requests.ts";
import { scheduleRoutes } from "./routes/schedules.ts";
import { threadRoutes } from "./routes/threads.ts";
import type { ServerServices } from "./services.ts";

export function createApp(services: ServerServices): OpenAPIHono {
  const app = new OpenAPIHono();
  app.onError((thrown, c) => {
    const { status, error } = refusalFor(thrown, services.logger);
    if (status === 401) c.header("www-authenticate", "Bearer");
    if (status === 429 || status === 503) {
      c.header("retry-after", String(error.code === "rate_limited" ? services.quotas.secondsLeft : 1));
    }
    return c.json({ error }, status);
  });
  app.notFound((c) =>
    c.json(
      { error: { code: "not_found", message: "There is no such route. /openapi.json lists them." } },
      404,
    ),
  );

  const api = new Api(app, services);
  threadRoutes(api);
  requestRoutes(api);
  historyRoutes(api);
  fileRoutes(api);
  directoryRoutes(api);
  auditRoutes(api);
  fleetRoutes(api);
  scheduleRoutes(api);
  outsideRequestRoutes(api);
  a2hRoutes(api);
  channelRoutes(app, services);
  healthRoutes(app, services);
  answerPageRoutes(app, services);
  sessionRoutes(app, api);
  consoleRoutes(app, services.consoleDir);

  app.openAPIRegistry.registerComponent("securitySchemes", "key", { type: "http", scheme: "bearer" });
  let document: string | undefined;
  app.get("/openapi.json", (c) => {
    document ??= JSON.stringify(
      app.getOpenAPI31Document({ openapi: "3.1.0", info: { title: "Holdpoint", version: "1" } }),
    );
    return c.body(document, 200, { "content-type": "application/json" });
  });
  return app;
}
