import { token } from "@holdpoint/core";
import { createToken, eraseTenant, listTenants, newToken } from "@holdpoint/operations";
import { z } from "zod";
import { type Api, pageOf, pageQuery } from "../api.ts";

/** The routes for an application's tenants and users. */
export function tenantRoutes(api: Api): void {
  api.route(
    {
      method: "get",
      path: "/v1/tenants",
      summary: "List tenants",
      operation: listTenants,
      query: pageQuery,
      reply: pageOf(z.object({ id: z.string() })),
    },
    ({ run, query }) => run(query),
  );

  api.route(
    {
      method: "delete",
      path: "/v1/tenants/{id}",
      summary: "Erase all that a tenant has. Repeat it until `erased` is true",
      operation: eraseTenant,
      reply: z.object({ id: z.string(), erased: z.boolean() }),
    },
    ({ run, id }) => run({ id }),
  );

  api.route(
    {
      method: "post",
      path: "/v1/tokens",
      summary: "Make a token for one of the application's users",
      operation: createToken,
      body: newToken,
      reply: token,
      status: 201,
    },
    ({ run, body }) => run(body),
  );
}
