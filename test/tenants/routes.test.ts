import { expect, test } from "vitest";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { a2hMessage, agents, furnish } from "./scene.ts";

const mark = "only-for-acme";
const approve = { decision: "approve" };
const chat = { id: "waiting", messages: [{ id: "m", role: "user", parts: [{ type: "text", text: "Hi" }] }] };

/**
 * Each route that names one thing, with the id of one of Acme's and a body that is right for it. They are in an order in
 * which Acme can call them all.
 */
const byId = (ids) => ({
  "GET /v1/threads/{id}": ["waiting"],
  "GET /v1/threads/{id}/events": ["waiting"],
  "GET /v1/threads/{id}/steps/{step}": ["waiting"],
  "GET /v1/requests/{id}": [ids.request],
  "GET /v1/requests/{id}/context": [ids.request],
  "GET /v1/files/{id}": [ids.file],
  "GET /v1/humans/{id}": ["human"],
  "GET /a2h/humans/{id}": ["human"],
  "GET /a2h/function_calls/{id}": ["call"],
  "GET /a2h/human_contacts/{id}": ["contact"],
  "GET /a2h/messages/{id}": ["message"],
  "GET /humanlayer/v1/function_calls/{id}": ["call"],
  "GET /humanlayer/v1/contact_requests/{id}": ["contact"],
  "POST /v1/requests/{id}/link": [ids.request, {}],
  "POST /v1/threads/{id}/feedback": ["ended", { rating: "bad" }],
  "POST /v1/threads/{id}/fork": ["ended", {}],
  "POST /v1/threads/{id}/signals": ["waiting", { name: "paid" }],
  "POST /v1/threads/{id}/messages": ["waiting", { input: "More" }],
  "POST /v1/threads/{id}/pause": ["waiting"],
  "POST /v1/requests/{id}/answer": [ids.request, approve],
  "POST /v1/threads/{id}/resume": ["waiting"],
  "POST /v1/threads/{id}/cancel": ["waiting"],
  "POST /v1/requests/{id}/withdraw": [ids.question, {}],
  "POST /humanlayer/v1/agent/function_calls/{id}/escalate_email": ["call", { escalation_msg: "Now" }],
  "POST /humanlayer/v1/agent/human_contacts/{id}/escalate_email": ["contact", { escalation_msg: "Now" }],
  "POST /humanlayer/v1/agent/function_calls/{id}/respond": ["call", { approved: true }],
  "POST /humanlayer/v1/agent/human_contacts/{id}/respond": ["contact", { response: "Yes" }],
  "DELETE /v1/requests/{id}": [ids.question],
  "DELETE /v1/threads/{id}": ["ended"],
  "DELETE /v1/humans/{id}": ["human"],
});

/** The operator, who acts in no tenant, may do these to any tenant's. */
const alsoForOperator = (ids) => ({
  "DELETE /v1/keys/{id}": [ids.key],
  "DELETE /v1/schedules/{id}": ["yearly"],
});

/** Each route that makes something, with the id that Acme has used for the like. */
const creating = {
  "POST /v1/chat/{agent}": { ...chat, id: "ended" },
  "POST /v1/threads": { agent: "echo", input: "Hi", id: "waiting" },
  "POST /v1/files": "Some text",
  "POST /v1/requests": { kind: "question", message: "Hi" },
  "POST /v1/humans": { id: "human", name: "Other" },
  "POST /v1/keys": { role: "admin" },
  "POST /v1/tokens": { humanId: "uma", agents: ["echo"] },
  "POST /a2h/humans": { id: "human", name: "Other" },
  "POST /a2h/function_calls": { run_id: "r", call_id: "call", spec: { fn: "f", kwargs: {} } },
  "POST /a2h/human_contacts": { run_id: "r", call_id: "contact", spec: { msg: "Hi" } },
  "POST /a2h/messages": a2hMessage("Hi"),
  "POST /a2h/conversations": {
    ...a2hMessage(""),
    kind: "NewConversation",
    spec: { user_message: "Hi", agent_name: "echo", channel_id: "c" },
  },
  "POST /humanlayer/v1/function_calls": { run_id: "r", call_id: "call", spec: { fn: "f", kwargs: {} } },
  "POST /humanlayer/v1/contact_requests": { run_id: "r", call_id: "contact", spec: { msg: "Hi" } },
};

const lists = [
  ...["threads", "requests", "audit", "humans", "keys", "schedules"].map((name) => `GET /v1/${name}`),
  "GET /a2h/humans",
  "GET /a2h/humans/search",
];
const chats = ["GET /v1/chat/{agent}/{id}", "GET /v1/chat/{agent}/{id}/stream"];
const fleetWide = ["GET /metrics", "GET /v1/tenants", "DELETE /v1/tenants/{id}"];
/** These hold nothing of a tenant's, or have tests of their own: statistics below, channels in their suite, and the last three in test/api/overview.test.ts. */
const others = [
  ...["/healthz", "/readyz", "/v1/me", "/v1/agents", "/v1/agents/{id}", "/a2h/channels", "/v1/fleet"].map(
    (path) => `GET ${path}`,
  ),
  "POST /channels/{name}",
  ...["POST /v1/threads/bulk", "GET /v1/changes", "GET /v1/approval-stats"],
];

function call(caller, route, id, body, agent = "support") {
  const [method, path] = route.replace("{id}", id).replace("{step}", 1).replace("{agent}", agent).split(" ");
  return caller.api(method, path, body);
}

async function twoTenants() {
  const schedules = [{ name: "yearly", tenant: "acme", agent: "echo", input: mark, cron: "@yearly" }];
  const fleet = await startFleet({ agents: agents().agents, schedules });
  const admin = async (tenant) =>
    fleet.as((await fleet.api("POST", "/v1/keys", { role: "admin", tenant })).body.key);
  const [acme, globex] = [await admin("acme"), await admin("globex")];
  const ids = await furnish(acme, mark);
  const everything = async () => [
    await acme.events("waiting"),
    await acme.events("ended"),
    ...(await Promise.all(lists.map(async (route) => (await call(acme, route)).body))),
  ];
  return { fleet, acme, globex, ids, everything };
}

test("every route of the OpenAPI document is tried here", async () => {
  const { paths } = (await (await startFleet(undefined, { workers: 0 })).api("GET", "/openapi.json")).body;
  const served = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const tried = Object.keys({ ...byId({}), ...alsoForOperator({}), ...creating });
  expect([...tried, ...lists, ...chats, ...fleetWide, ...others].sort()).toEqual(served.sort());
});

test("what is another tenant's gives 404 on every route, and its owner can do it all", async () => {
  const { fleet, acme, globex, ids, everything } = await twoTenants();
  const before = await everything();
  const all = { ...byId(ids), ...alsoForOperator(ids) };
  for (const [who, caller, routes] of [
    ["Globex's key", globex, all],
    ["the operator inside Globex", fleet.inTenant("globex"), all],
    ["the operator in no tenant", fleet, byId(ids)],
  ]) {
    for (const [route, [id, body]] of Object.entries(routes))
      expect.soft((await call(caller, route, id, body)).status, `${route} as ${who}`).toBe(404);
    const [history, stream] = await Promise.all(chats.map((route) => call(caller, route, "waiting")));
    expect([history.body, stream.status]).toEqual([{ messages: [] }, 204]);
  }
  // The same user's id in another tenant is another person.
  const namesake = await globex.user("uma", { agents: ["support", "echo"] });
  for (const [route, [id, body]] of Object.entries(all))
    expect.soft((await call(namesake, route, id, body)).status, route).toBeOneOf([403, 404]);
  expect(await everything()).toEqual(before);

  expect(JSON.stringify((await call(acme, chats[0], "waiting")).body)).toContain(mark);
  for (const [route, [id, body]] of Object.entries(all)) {
    const { status, body: reply } = await call(acme, route, id, body);
    expect.soft(status, `${route}: ${reply.error?.message}`).toBeOneOf([200, 201, 400, 409]);
  }
});

test("lists and statistics hold only the caller's tenant", async () => {
  const { fleet, acme, globex, ids } = await twoTenants();
  await acme.answer(ids.question, { text: mark });
  for (const route of lists) {
    expect(JSON.stringify((await call(acme, route)).body), route).toContain(mark);
    expect(JSON.stringify((await call(globex, route)).body), route).not.toContain(mark);
    const isForOperator = /keys|schedules/.test(route);
    expect(JSON.stringify((await call(fleet, route)).body).includes(mark), route).toBe(isForOperator);
  }
  for (const query of ["threadId=waiting", `runId=${mark}`])
    expect(await globex.all(`/v1/requests?${query}`)).toEqual([]);

  const figures = async (caller) => {
    const { agents, pendingRequests, series, workers } = (await caller.api("GET", "/v1/fleet")).body;
    const waiting = agents.find(({ name }) => name === "support").waiting;
    return [waiting, pendingRequests, series.reduce((sum, { started }) => sum + started, 0), workers.length];
  };
  await expect.poll(() => figures(acme)).toEqual([1, 4, 3, 0]);
  expect([await figures(globex), await figures(fleet)]).toEqual([
    [0, 0, 0, 0],
    [1, 4, 3, 1],
  ]);
});

test("a tenant can use another's ids, and changes nothing of theirs by it", async () => {
  const { globex, everything } = await twoTenants();
  const before = await everything();
  for (const [route, body] of Object.entries(creating)) {
    const { status, body: reply } = await call(globex, route, "", body, "echo");
    expect.soft(status, `${route}: ${reply.error?.message}`).toBeLessThan(300);
    expect.soft(JSON.stringify(reply), route).not.toContain(mark);
  }
  expect(await globex.client.thread("waiting").result()).toBe("Hi");
  expect(await everything()).toEqual(before);
});

test("a tenant's key cannot leave its tenant, nor make a key that can", async () => {
  const { fleet, globex, ids } = await twoTenants();
  for (const route of fleetWide) expect((await call(globex, route, "acme")).status, route).toBe(403);
  expect((await globex.inTenant("acme").api("GET", "/v1/threads")).status).toBe(404);
  expect((await globex.api("POST", "/v1/keys", { role: "admin", tenant: "acme" })).status).toBe(404);
  expect((await globex.api("POST", "/v1/keys", { role: "admin" })).body.tenant).toBe("globex");
  const user = await globex.user("uma");
  expect((await user.inTenant("acme").api("GET", "/v1/threads/waiting")).status).toBe(404);
  const withFile = { agent: "echo", input: "Hi", files: [ids.file] };
  expect((await globex.api("POST", "/v1/threads", withFile)).body.error.message).toContain("no file");
  expect(await fleet.all("/v1/tenants")).toEqual([{ id: "acme" }, { id: "globex" }]);
});

test.each(["", " ", "a/b", "{p0}", "a b", "*", "x".repeat(300)])(
  "the tenant %j is refused, and is never taken for none",
  async (name) => {
    const fleet = await startFleet(undefined, { workers: 0 });
    const headers = { "holdpoint-tenant": name };
    const { status, body } = await fleet.api("GET", "/v1/threads", undefined, { key: adminKey, headers });
    expect([status, body.error.message]).toEqual([400, expect.stringMatching(/tenant/i)]);
  },
);
