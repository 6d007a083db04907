import { failure, idempotencyKey, tenantName } from "@holdpoint/core";
import type { RouteConfig } from "@hono/zod-openapi";
import { z } from "zod";
import type { DeclaredRoute } from "./api.ts";

const tenantHeader = tenantName.optional().describe("The tenant in which a key that has none is to act");

/** A route's entry in the OpenAPI document. */
export function describe(route: DeclaredRoute): RouteConfig {
  const { method, path, summary, query, body, reply, roles, status = 200 } = route;
  const asJson = (schema: z.ZodType): Record<string, { schema: z.ZodType }> => ({
    "application/json": { schema },
  });
  const stream = route.streams ? { "text/event-stream": { schema: z.string() } } : {};
  const file = { content: { "*/*": { schema: z.string().meta({ format: "binary" }) } } };
  return {
    method,
    path,
    summary,
    description: `Roles: ${roles.join(", ")}.`,
    security: [{ key: [] }],
    request: {
      query,
      params: z.object(
        Object.fromEntries(path.match(/(?<=\{)\w+/g)?.map((name) => [name, z.string()]) ?? []),
      ),
      headers: z.object({
        ...(route.idempotent && { "Idempotency-Key": idempotencyKey.optional() }),
        "Holdpoint-Tenant": tenantHeader,
      }),
      body: route.bytes === "body" ? file : body && { content: asJson(body) },
    },
    responses: {
      // A stream always has the status 200, whatever the status of the route's JSON reply.
      ...(route.streams && { 200: { description: "Done", content: stream } }),
      [status]: {
        description: "Done",
        content: { ...(route.streams !== "only" && asJson(reply)), ...(status === 200 && stream) },
      },
      ...(route.bytes === "reply" && { 200: { description: "Done", ...file } }),
      default: { description: "Refused", content: asJson(z.object({ error: failure })) },
    },
  };
}
