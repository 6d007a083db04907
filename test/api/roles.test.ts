import { expect, test } from "vitest";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

// Written out, and not read from the routes, so that a change of who may do what has to be made twice.
const table = [
  {
    roles: ["none", "unknown", "revoked", "user", "producer", "approver", "admin"],
    // A channel checks its own service's signature, which test/channels covers.
    routes: ["GET /healthz", "GET /readyz", "POST /channels/{name}"],
  },
  {
    roles: ["user", "producer", "approver", "admin"],
    routes: ["GET /v1/requests", "GET /v1/requests/{id}", "GET /v1/files/{id}", "GET /v1/me"],
  },
  {
    roles: ["producer", "approver", "admin"],
    routes: ["GET /v1/requests/{id}/context", "GET /v1/agents", "GET /v1/agents/{id}", "GET /v1/changes"],
  },
  { roles: ["user", "approver", "admin"], routes: ["POST /v1/requests/{id}/answer"] },
  {
    roles: ["approver", "admin"],
    routes: [
      "POST /humanlayer/v1/agent/function_calls/{id}/respond",
      "POST /humanlayer/v1/agent/human_contacts/{id}/respond",
    ],
  },
  {
    roles: ["user", "producer", "admin"],
    routes: [
      "POST /v1/files",
      "POST /v1/threads",
      "GET /v1/threads",
      "GET /v1/threads/{id}",
      "GET /v1/threads/{id}/events",
      "POST /v1/threads/{id}/feedback",
      "POST /v1/threads/{id}/messages",
      "POST /v1/threads/{id}/cancel",
      "POST /v1/chat/{agent}",
      "GET /v1/chat/{agent}/{id}",
      "GET /v1/chat/{agent}/{id}/stream",
    ],
  },
  {
    roles: ["producer", "admin"],
    routes: [
      "GET /v1/threads/{id}/steps/{step}",
      "POST /v1/threads/{id}/signals",
      "POST /v1/threads/{id}/pause",
      "POST /v1/threads/{id}/resume",
      "POST /v1/threads/{id}/fork",
      "POST /v1/threads/bulk",
      "GET /metrics",
      "GET /v1/schedules",
      "POST /v1/requests",
      "POST /v1/requests/{id}/withdraw",
      "POST /a2h/function_calls",
      "GET /a2h/function_calls/{id}",
      "POST /a2h/human_contacts",
      "GET /a2h/human_contacts/{id}",
      "POST /a2h/messages",
      "GET /a2h/messages/{id}",
      "POST /a2h/conversations",
      "GET /a2h/channels",
      "GET /a2h/humans",
      "GET /a2h/humans/search",
      "POST /humanlayer/v1/function_calls",
      "GET /humanlayer/v1/function_calls/{id}",
      "POST /humanlayer/v1/contact_requests",
      "GET /humanlayer/v1/contact_requests/{id}",
      "POST /humanlayer/v1/agent/function_calls/{id}/escalate_email",
      "POST /humanlayer/v1/agent/human_contacts/{id}/escalate_email",
    ],
  },
  {
    roles: ["admin"],
    routes: [
      "DELETE /v1/threads/{id}",
      "DELETE /v1/requests/{id}",
      "POST /v1/requests/{id}/link",
      "POST /v1/humans",
      "GET /v1/humans",
      "GET /v1/humans/{id}",
      "DELETE /v1/humans/{id}",
      "POST /v1/keys",
      "GET /v1/keys",
      "DELETE /v1/keys/{id}",
      "POST /v1/tokens",
      "GET /v1/tenants",
      "DELETE /v1/tenants/{id}",
      "GET /v1/audit",
      "GET /v1/fleet",
      "GET /v1/approval-stats",
      "DELETE /v1/schedules/{id}",
      "POST /a2h/humans",
      "GET /a2h/humans/{id}",
    ],
  },
];

test("the table has every route of the OpenAPI document, once", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  const { paths } = (await fleet.api("GET", "/openapi.json")).body;
  const served = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(table.flatMap(({ routes }) => routes).sort()).toEqual(served.sort());
});

test("each route lets in its roles, and refuses every other key and none", async () => {
  const fleet = await startFleet(shop().config);
  const revoked = (await fleet.api("POST", "/v1/keys", { role: "admin" })).body;
  await fleet.api("DELETE", `/v1/keys/${revoked.id}`);
  const invalid = { none: "", unknown: "no-such-key", revoked: revoked.key };
  const valid = {
    user: (await fleet.client.createToken({ humanId: "uma", agents: ["1"] })).token,
    producer: await fleet.key("producer"),
    approver: await fleet.key("approver", "ana"),
    admin: adminKey,
  };

  for (const { roles, routes } of table) {
    for (const route of routes) {
      const [method, path] = route.replace(/\{\w+\}/g, "1").split(" ");
      for (const [role, key] of Object.entries({ ...invalid, ...valid })) {
        const { status, body } = await fleet.api(method, path, undefined, { key });
        // Whoever is let in may still hear that the body is missing, or that there is no such thing.
        const expected = roles.includes(role) ? [200, 204, 400, 404] : [role in valid ? 403 : 401];
        expect.soft(status, `${route} as ${role}`).toBeOneOf(expected);
        expect.soft(body.error?.message ?? "", route).not.toContain("no such route");
      }
    }
  }
});
