import { compiled, failure, idempotencyKey, limits, parse, type Role } from "@holdpoint/core";
import type { Caller, Operation } from "@holdpoint/operations";
import type { OpenAPIHono, RouteConfig } from "@hono/zod-openapi";
import type { Context } from "hono";
import { z } from "zod";
import { readJson } from "./body.ts";
import type { ServerServices } from "./services.ts";

export interface Route<
  Input,
  Output,
  Query extends z.ZodObject,
  Body extends z.ZodType,
  Reply extends z.ZodType,
> {
  method: "get" | "post" | "delete";
  /** The path, with its parameters in braces, as in `{id}`. */
  path: string;
  summary: string;
  /** The operation that the route calls, which also says which roles may call it. */
  operation: Operation<Input, Output>;
  query?: Query;
  body?: Body;
  reply: Reply;
  status?: 200 | 201;
  /** The route honours the Idempotency-Key header. */
  idempotent?: boolean;
  /** The route can also reply with server-sent events. */
  streams?: boolean;
  /** The body or the reply is a file, and not JSON. */
  bytes?: "body" | "reply";
}

/** What a route's handler is given: the parsed HTTP request, its caller and the route's operation. */
export interface HandlerContext<Input, Output, Query, Body> {
  /** Calls the route's operation, as this caller. */
  run(input: Input): Promise<Output>;
  c: Context;
  caller: Caller;
  id: string;
  query: Query;
  body: Body;
  idempotencyKey?: string;
}

export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(limits.pageSize).default(100),
  cursor: z.string().max(1_000).optional(),
});

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ data: z.ZodArray<Item>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ data: z.array(item), next: z.string().nullable() });
}

export const deleted = z.object({ id: z.string(), deleted: z.literal(true) });

/** The handler of every route that deletes something by its id. */
export async function remove({
  run,
  id,
}: {
  run(input: { id: string }): Promise<unknown>;
  id: string;
}): Promise<z.infer<typeof deleted>> {
  await run({ id });
  return { id, deleted: true };
}

/**
 * Every route that needs an API key is declared through this class, so that none can skip authentication, quotas,
 * authorisation or its OpenAPI entry.
 */
export class Api {
  readonly services: ServerServices;
  private readonly app: OpenAPIHono;

  constructor(app: OpenAPIHono, services: ServerServices) {
    this.app = app;
    this.services = services;
  }

  route<
    Input,
    Output,
    Reply extends z.ZodType,
    Query extends z.ZodObject = never,
    Body extends z.ZodType = never,
  >(
    route: Route<Input, Output, Query, Body, Reply>,
    handle: (
      context: HandlerContext<NoInfer<Input>, NoInfer<Output>, z.output<Query>, z.output<Body>>,
    ) => Promise<z.output<Reply> | Response>,
  ): void {
    const { services } = this;
    const { operation } = route;
    this.app.openAPIRegistry.registerPath(describe(route, operation.roles));
    this.app.on(route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), async (c) => {
      const caller = await services.auth.callerOf(c);
      const id = c.req.param("id") ?? "";
      services.quotas.countRequest(caller.keyId);
      await operation.authorize(services, caller, id);
      // An empty query parameter, as in `?threadId=`, counts as not given.
      const given = Object.fromEntries(Object.entries(c.req.query()).filter(([, value]) => value !== ""));
      const key = route.idempotent ? c.req.header("idempotency-key") : undefined;
      const reply = await handle({
        c,
        caller,
        id,
        run: (input) => operation(services, caller, input),
        query: (route.query && parse(route.query, given, "The query")) as z.output<Query>,
        body: (route.body && parse(compiled(route.body), await readJson(c), "The body")) as z.output<Body>,
        idempotencyKey: key ? parse(idempotencyKey, key, "The Idempotency-Key") : undefined,
      });
      return reply instanceof Response ? reply : c.json(reply as object, route.status ?? 200);
    });
  }
}

function describe(
  route: Omit<Route<never, never, z.ZodObject, z.ZodType, z.ZodType>, "operation">,
  roles: readonly Role[],
): RouteConfig {
  const { method, path, summary, query, body, reply, status = 200 } = route;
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
      headers: route.idempotent ? z.object({ "Idempotency-Key": idempotencyKey.optional() }) : undefined,
      body: route.bytes === "body" ? file : body && { content: asJson(body) },
    },
    responses: {
      // A stream always has the status 200, whatever the status of the route's JSON reply.
      ...(route.streams && { 200: { description: "Done", content: stream } }),
      [status]: { description: "Done", content: { ...asJson(reply), ...(status === 200 && stream) } },
      ...(route.bytes === "reply" && { 200: { description: "Done", ...file } }),
      default: { description: "Refused", content: asJson(z.object({ error: failure })) },
    },
  };
}
