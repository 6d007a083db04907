import { expect, test } from "vitest";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

const fromConsole = { "x-holdpoint-console": "1" };

async function signIn(server, proof, headers = {}) {
  const reply = await server.api("POST", "/console/session", proof, {
    key: "",
    headers: { ...fromConsole, ...headers },
  });
  const setCookie = reply.headers.get("set-cookie");
  const cookie = setCookie?.split(";")[0];
  const as = (to, method, path, body, more = fromConsole) =>
    to.api(method, path, body, { key: "", headers: { cookie, ...more } });
  return { status: reply.status, setCookie, cookie, as, me: (to = server) => as(to, "GET", "/v1/me") };
}

test("a session holds no key, works on any replica, expires, and ends on signing out", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  await fleet.api("POST", "/v1/humans", { id: "ana", name: "Ana" });
  const key = await fleet.key("approver", "ana");
  const { setCookie, cookie, as, me } = await signIn(fleet, { key });
  expect(setCookie).toMatch(/^holdpoint_session=\w{40}; Max-Age=43200; Path=\/; HttpOnly; SameSite=Strict$/);
  const replica = await fleet.addServer();
  expect((await me(replica)).body).toMatchObject({ id: "ana", name: "Ana", role: "approver" });
  expect((await as(fleet, "GET", "/v1/threads")).status).toBe(403);

  const { redis } = fleet.store;
  const [note] = await redis.keys(`${fleet.prefix}:note:*`);
  expect(await redis.ttl(note)).toBeGreaterThan(40_000);
  expect(await redis.ttl(note)).toBeLessThanOrEqual(43_200);
  expect(note + (await redis.get(note))).not.toContain(cookie.split("=")[1]);
  expect((await signIn(fleet, { ticket: cookie.split("=")[1] })).status).toBe(401);

  expect((await as(replica, "DELETE", "/console/session")).headers.get("set-cookie")).toContain("Max-Age=0");
  expect((await me()).status).toBe(401);
});

test("a session and a sign-in link die with their key", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  const { id, key } = (await fleet.api("POST", "/v1/keys", { role: "admin" })).body;
  const ticket = (await fleet.signInLink(key)).split("/#/sign-in/")[1];
  const { me } = await signIn(fleet, { ticket });
  expect((await me()).body.keyId).toBe(id);
  await fleet.api("DELETE", `/v1/keys/${id}`);
  const refused = [await me(), await signIn(fleet, { ticket }), await signIn(fleet, { key })];
  expect(refused.map(({ status }) => status)).toEqual([401, 401, 401]);

  const admin = await signIn(fleet, { key: adminKey });
  expect((await admin.me()).status).toBe(200);
  expect((await admin.me(await fleet.addServer({ adminKey: "a-new-admin-key" }))).status).toBe(401);
});

test("behind https the cookie is Secure, and bound to the host", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  const { setCookie, me } = await signIn(fleet, { key: adminKey }, { "x-forwarded-proto": "https" });
  expect(setCookie).toMatch(/^__Host-holdpoint_session=.*; Secure/);
  expect((await me()).status).toBe(200);
});

test("no route changes anything on the cookie alone", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  const { as } = await signIn(fleet, { key: adminKey });
  const { paths } = (await fleet.api("GET", "/openapi.json")).body;
  const routes = Object.entries({ ...paths, "/console/session": { post: {}, delete: {} } })
    .filter(([path]) => /^\/(v1|console)\//.test(path))
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => [method.toUpperCase(), path]))
    .filter(([method]) => method !== "GET");
  expect(routes.length).toBeGreaterThan(15);
  for (const [method, path] of routes) {
    for (const headers of [{}, { ...fromConsole, "sec-fetch-site": "same-site" }]) {
      expect((await as(fleet, method, path, {}, headers)).status, `${method} ${path}`).toBe(403);
    }
  }
  expect((await as(fleet, "POST", "/v1/keys", { role: "producer" })).status).toBe(201);
});

test("the console is served under a strict policy, and nothing else from its folder", async () => {
  const fleet = await startFleet(shop().config, { workers: 0 });
  const get = (path) => fleet.api("GET", path, undefined, { key: "" });
  const { body, headers } = await get("/");
  expect(headers.get("content-security-policy")).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect(headers.get("content-security-policy")).not.toContain("unsafe");
  const script = await get(/\/assets\/[\w-]+\.js/.exec(body)[0]);
  expect(script.headers.get("cache-control")).toContain("immutable");
  expect(script.body.includes("ZodError"), "zod is in the bundle, and its eval breaks the policy").toBe(
    false,
  );
  expect([(await get("/assets/..%2F..%2Fcli.js")).status, (await get("/assets/gone.js")).status]).toEqual([
    404, 404,
  ]);
});

test("a request's context is bounded, is for those who may read it, and stops where it was settled", async () => {
  const lookUps = Array.from({ length: 60 }, (_, n) => ({ ...lookUpCall, args: { orderId: `B-${n}` } }));
  const { config } = shop({
    script: [lookUps, refundCall, report],
    lookUp: { execute: () => "x".repeat(5_000) },
    refund: { approval: { from: ["ana"] } },
  });
  const fleet = await startFleet(config);
  const { id } = await fleet.client.start("support", "The task");
  const request = await fleet.pending(id);
  const read = (key) => fleet.api("GET", `/v1/requests/${request.id}/context`, undefined, { key });
  expect((await read(await fleet.key("approver", "bo"))).status).toBe(403);

  const ana = await fleet.key("approver", "ana");
  const { body } = await read(ana);
  expect(body).toMatchObject({ shortened: true, tool: { parameters: { required: ["orderId", "cents"] } } });
  expect(body.entries).toHaveLength(20);
  expect(body.entries[0].text).toBe("The task");
  expect(body.entries.at(-1)).toMatchObject({
    text: '{"orderId":"B-59"}',
    result: expect.stringMatching(/^x{2000}…/),
  });

  await fleet.answer(request.id, { decision: "approve" }, ana);
  await fleet.until(id, "completed");
  expect((await read(ana)).body).toEqual(body);
});
