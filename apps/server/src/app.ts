import type { ServerResponse } from "node:http";
import type { HttpBindings } from "@hono/node-server";
import { OpenAPIHono } from "@hono/zod-openapi";
import type { Context } from "hono";
import { getPath } from "hono/utils/url";
import { answerPageRoutes } from "./answer-page/routes.ts";
import { Api, type Call, patternOf } from "./api.ts";
import { bearerIn } from "./auth.ts";
import { readJson } from "./body.ts";
import { chatRoutes } from "./chat/routes.ts";
import { consoleRoutes } from "./console/routes.ts";
import { sessionRoutes } from "./console/session-routes.ts";
import { describe } from "./openapi.ts";
import { a2hRoutes } from "./outside/a2h-routes.ts";
import { outsideRequestRoutes } from "./outside/request-routes.ts";
import { refusalFor } from "./refusals.ts";
import { auditRoutes } from "./routes/audit.ts";
import { channelRoutes } from "./routes/channels.ts";
import { directoryRoutes } from "./routes/directory.ts";
import { fileLinkRoutes, fileRoutes } from "./routes/files.ts";
import { fleetRoutes } from "./routes/fleet.ts";
import { healthRoutes } from "./routes/health.ts";
import { historyRoutes } from "./routes/history.ts";
import { requestRoutes } from "./routes/requests.ts";
import { scheduleRoutes } from "./routes/schedules.ts";
import { tenantRoutes } from "./routes/tenants.ts";
import { threadRoutes } from "./routes/threads.ts";
import type { ServerServices } from "./services.ts";
import { respondWith } from "./streams/respond.ts";
import { Stream } from "./streams/stream.ts";

export function declareRoutes(services: ServerServices): Api {
  const api = new Api(services);
  threadRoutes(api);
  requestRoutes(api);
  historyRoutes(api);
  fileRoutes(api);
  directoryRoutes(api);
  tenantRoutes(api);
  chatRoutes(api);
  auditRoutes(api);
  fleetRoutes(api, services.metrics);
  scheduleRoutes(api);
  outsideRequestRoutes(api);
  a2hRoutes(api);
  return api;
}

/** Everything that is served over HTTP. It must be given only requests whose path begins with the base path. */
export function createApp(api: Api, services: ServerServices): OpenAPIHono {
  const { basePath } = services;
  const app = new OpenAPIHono({ getPath: (request) => getPath(request).slice(basePath.length) || "/" });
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

  for (const route of api.routes) {
    app.openAPIRegistry.registerPath(describe(route));
    app.on(route.method, patternOf(route), async (c) => {
      const outcome = await route.serve(callOf(c, services));
      if (outcome instanceof Stream) return respondWith(outcome, basePath, c.req.method, outgoingOf(c));
      return outcome instanceof Response ? outcome : c.json(outcome.value as object, outcome.status);
    });
  }
  app.options("/v1/*", (c) => c.body(null, 204));
  fileLinkRoutes(app, services);
  channelRoutes(app, services);
  healthRoutes(app, services);
  answerPageRoutes(app, services);
  sessionRoutes(app, services);
  consoleRoutes(app, services);

  app.openAPIRegistry.registerComponent("securitySchemes", "key", { type: "http", scheme: "bearer" });
  let document: string | undefined;
  app.get("/openapi.json", (c) => {
    document ??= JSON.stringify(
      app.getOpenAPI31Document({
        openapi: "3.1.0",
        info: { title: "Holdpoint", version: "1" },
        ...(basePath && { servers: [{ url: basePath }] }),
      }),
    );
    return c.body(document, 200, { "content-type": "application/json" });
  });
  return app;
}

function callOf(c: Context, { auth }: ServerServices): Call {
  return {
    identify: () => auth.callerOf(c),
    via: bearerIn(c.req.header("authorization")) ? "api" : "console",
    params: c.req.param(),
    query: c.req.query(),
    header: (name) => c.req.header(name),
    json: (largeBody) => readJson(c, largeBody),
    bytes: () => c.req.raw.body ?? [],
  };
}

function outgoingOf(c: Context): ServerResponse | undefined {
  return (c.env as Partial<HttpBindings> | undefined)?.outgoing;
}
