import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { pdf, statusOfFile } from "../files/scene.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

const approve = { decision: "approve" };
const byRequester = { approval: { from: (_args, { requester }) => [requester] } };

test("a user who is in no directory starts a thread, confirms its call, and is named in the audit", async () => {
  const fleet = await startFleet(shop({ refund: byRequester }).config);
  const acme = fleet.inTenant("acme");
  const uma = await acme.user("uma", { metadata: { plan: "free" } });
  const thread = await uma.client.start("support", "Refund", { requester: "the-boss" });
  expect(await thread.wait()).toMatchObject({ requester: "uma", tenant: "acme", metadata: { plan: "free" } });
  const [request] = await thread.requests();
  // Nobody is warned that her request could never be answered.
  expect((await acme.client.thread(thread.id).get()).warnings).toBeUndefined();
  await expect.poll(async () => (await acme.pending(thread.id)).delivery).not.toBe("pending");
  expect(JSON.stringify(fleet.logs)).not.toContain("for ever");
  const doctor = holdpoint(["doctor"], { env: fleet.env });
  await doctor.exited;
  expect(doctor.stdout).toContain("Every rule has enough people");
  // A backend answers for its signed-in user in the same way.
  await fleet.client.withToken(uma.token).answer(request, approve);
  expect(await thread.result()).toBe("refunded 4900");
  expect(await acme.all("/v1/audit?outcome=approved")).toMatchObject([{ by: "uma" }]);
});

test("a user has only their own threads, of the agents in their token", async () => {
  const fleet = await startFleet({ agents: [shop().agent, shop({ name: "admin_agent" }).agent] });
  const [uma, vic] = [await fleet.user("uma"), await fleet.user("vic")];
  const file = await vic.client.upload(pdf());
  await vic.client.start("support", "Refund", { id: "vics", files: [file] });
  await fleet.client.start("support", "Refund", { id: "nobodys" });
  await fleet.client.start("admin_agent", "Refund", { id: "other-agent", requester: "uma" });
  await fleet.client.start("support", "Refund", { id: "umas", requester: "uma" });

  for (const query of ["", "?agent=admin_agent", "?parentId=vics", "?status=waiting"])
    expect(["umas", undefined]).toContain(
      (await uma.all(`/v1/threads${query}`)).map(({ id }) => id).join() || undefined,
    );
  expect(await uma.all("/v1/threads")).toMatchObject([{ id: "umas" }]);
  for (const id of ["vics", "nobodys", "other-agent"]) {
    for (const [method, path, body] of [
      ["GET", ""],
      ["GET", "/events"],
      ["POST", "/messages", { input: "Hi" }],
      ["POST", "/feedback", { rating: "bad" }],
      ["POST", "/cancel"],
    ])
      expect((await uma.api(method, `/v1/threads/${id}${path}`, body)).status, `${id}${path}`).toBe(404);
    await expect(uma.client.thread(id).stream().next()).rejects.toMatchObject({ code: "not_found" });
  }
  expect([await statusOfFile(uma, file), await statusOfFile(vic, file)]).toEqual([404, 200]);

  const start = async (body) =>
    (await uma.api("POST", "/v1/threads", { agent: "support", input: "Refund", ...body })).status;
  expect(await start({ id: "vics" })).toBe(409);
  expect(await start({ files: [file.id] })).toBe(404);
  for (const body of [
    { agent: "admin_agent" },
    { metadata: { plan: "gold" } },
    { priority: "high" },
    { callback: "https://example.com" },
  ])
    expect(await start(body), JSON.stringify(body)).toBe(403);
  const [first, second] = await Promise.all(
    [uma, vic].map(({ client }) => client.start("support", "Go", { idempotencyKey: "k" })),
  );
  expect(first.id).not.toBe(second.id);
});

test.each([
  ["open to anyone", true],
  ["for someone else", { from: ["ana"] }],
  ["for a group that they are not in", { from: ["group:finance"] }],
])("a user neither sees nor answers a request of their own thread that is %s", async (_, approval) => {
  const { config, ran } = shop({ refund: { approval } });
  const fleet = await startFleet({ ...config, humans: [{ id: "ana", name: "Ana", groups: ["finance"] }] });
  const uma = await fleet.user("uma");
  await uma.client.start("support", "Refund", { id: "t" });
  const { id } = await fleet.pending("t");
  expect(await uma.all("/v1/requests?threadId=t")).toEqual([]);
  expect((await uma.api("GET", `/v1/requests/${id}`)).status).toBeOneOf([403, 404]);
  expect((await uma.answer(id, approve)).status).toBeOneOf([403, 404]);
  expect([(await fleet.pending("t")).votes, ran]).toEqual([[], []]);
});

test("a user's wait() returns when a child waits for someone else", async () => {
  const model = scriptedModel([{ tool: "support", args: { input: "Refund" } }, report]);
  const boss = defineAgent({ name: "boss", model, instructions: "", tools: [shop().agent] });
  const fleet = await startFleet({ agents: [boss] });
  const thread = await (await fleet.user("uma", { agents: ["boss"] })).client.start("boss", "Go");
  expect(await thread.wait({ timeout: "20s" })).toMatchObject({ status: "waiting" });
});

test("a user sees no instructions, stacks, addresses or other people's words", async () => {
  const humans = [
    {
      id: "ana@corp.example",
      name: "Ana Hidden",
      channels: [{ channel: "test", address: "hidden-address" }],
    },
  ];
  const { config } = shop({
    instructions: "Hidden instructions",
    script: [lookUpCall, refundCall, () => Promise.reject(new Error("Hidden provider's error"))],
    lookUp: { execute: () => Promise.reject(new Error("No such order")) },
    refund: { approval: { from: ["uma", "ana@corp.example"], quorum: 2 } },
  });
  const fleet = await startFleet({ ...config, humans });
  const uma = await fleet.user("uma");
  const thread = await uma.client.start("support", "Refund", { id: "t" });
  const streamed = (async () => {
    const items = [];
    for await (const item of thread.stream()) items.push(item);
    return items;
  })();
  const { id } = await fleet.pending("t");
  await expect.poll(() => fleet.notices).not.toEqual([]);
  await fleet.answer(
    id,
    { ...approve, comment: "Hidden comment" },
    await fleet.key("approver", "ana@corp.example"),
  );
  const answered = await uma.answer(id, approve);
  await fleet.until("t", "failed");

  const paths = [
    "/v1/threads",
    "/v1/threads/t",
    "/v1/threads/t/events",
    "/v1/requests",
    `/v1/requests/${id}`,
    "/v1/chat/support/t",
  ];
  const read = (caller) => Promise.all(paths.map(async (path) => (await caller.api("GET", path)).body));
  const secrets = [/corp\.example/, /hidden/i, /"stack"/, /"prompt"/];
  const [forUser, forAdmin] = [[await read(uma), answered.body, await streamed], await read(fleet)].map(
    (all) => JSON.stringify(all),
  );
  expect(forUser).toContain("refunded 4900");
  for (const secret of secrets) {
    expect(forAdmin).toMatch(secret);
    expect(forUser).not.toMatch(secret);
  }
});

test("a token dies when it expires, with its key, and with its person, also in the middle of a stream", async () => {
  const fleet = await startFleet({ ...shop().config, humans: [{ id: "ana", name: "Ana" }] });
  const { id, key } = (await fleet.api("POST", "/v1/keys", { role: "admin" })).body;
  const users = [
    await fleet.user("uma", { expiresIn: "2s" }),
    await fleet.as(key).user("uma"),
    await fleet.user("ana"),
  ];
  const statuses = () => Promise.all(users.map(async ({ api }) => (await api("GET", "/v1/me")).status));
  expect(await statuses()).toEqual([200, 200, 200]);
  const thread = await users[1].client.start("support", "Refund");
  const stream = thread.stream();
  await stream.next();
  await fleet.api("DELETE", `/v1/keys/${id}`);
  await fleet.client.removeHuman("ana");
  await expect.poll(statuses).toEqual([401, 401, 401]);
  await expect(async () => {
    for await (const _ of stream);
  }).rejects.toMatchObject({ code: "unauthorized" });
});

test("a token that was changed, or that another fleet made, is refused", async () => {
  const fleet = await startFleet(shop().config);
  const { token } = await fleet.user("uma");
  const [body, signature] = token.slice(4).split(".");
  const claims = { ...JSON.parse(Buffer.from(body, "base64url")), humanId: "ana" };
  const other = await fleet.addServer({ adminKey: "another-admin-key-that-is-long-enough" });
  for (const [server, given] of [
    [fleet, `hpt_${Buffer.from(JSON.stringify(claims)).toString("base64url")}.${signature}`],
    [fleet, `hpt_${body}`],
    [fleet, "hpt_"],
    [other, token],
  ])
    expect((await server.as(given).api("GET", "/v1/me")).status).toBe(401);
  const tooLong = await fleet.api("POST", "/v1/tokens", { humanId: "uma", agents: [], expiresIn: "2d" });
  expect(tooLong.body.error.message).toContain("a day at most");
});

test("a person's requests are limited, whatever number of tokens they have", async () => {
  const fleet = await startFleet(shop().config, { server: { userRequestsPerMinute: 5 } });
  const status = async (caller) => (await caller.api("GET", "/v1/me")).status;
  const statuses = [];
  while (statuses.length < 12) statuses.push(await status(await fleet.user("uma")));
  expect(statuses.slice(0, 5)).toEqual(Array(5).fill(200));
  expect(statuses).toContain(429);
  const others = [await fleet.user("vic"), await fleet.inTenant("acme").user("uma"), fleet];
  expect(await Promise.all(others.map(status))).toEqual([200, 200, 200]);
});
