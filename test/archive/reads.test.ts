import { defineAgent } from "@holdpoint/sdk";
import { exportLines, insertionOf, verifyRecords } from "@holdpoint/store";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { collect } from "../../packages/memory/test/harness.ts";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { echo, filledTables, needsPostgres, startArchiving } from "./scene.ts";

needsPostgres();

const odd = "nul \0 lone \ud800 \udfff slash \\u0000 \\\0 one \u0001 line\nbreak 😀 'quote' \"";
const png = () => new File([Buffer.alloc(700_000, 7)], "scan.png", { type: "image/png" });

function family(options = {}) {
  const { agent: helper } = shop({ ...options, name: "helper" });
  const model = scriptedModel([{ tool: "helper", args: { input: "Do it" } }, report]);
  return { agents: [defineAgent({ name: "support", model, instructions: "Lead.", tools: [helper] })] };
}

/** Everything that a caller can read, page by page. */
async function seenBy(server) {
  const paged = async (path) => {
    const pages = [];
    for (let cursor = ""; cursor !== null; cursor = pages.at(-1).next)
      pages.push((await server.api("GET", `${path}&limit=3&cursor=${cursor}`)).body);
    return pages;
  };
  const paths = [];
  for (const { id } of await server.all("/v1/threads"))
    paths.push(
      `/v1/threads/${id}`,
      `/v1/threads/${id}/steps/1`,
      `/v1/threads?parentId=${id}`,
      `/v1/requests?threadId=${id}`,
    );
  for (const { id } of await server.all("/v1/requests"))
    paths.push(`/v1/requests/${id}`, `/v1/requests/${id}/context`);
  const lists = [
    ...[
      "order=oldest",
      "order=newest",
      "status=completed",
      "status=waiting",
      "agent=helper",
      'metadata={"n":1}',
      "search=second",
    ].map((query) => `/v1/threads?${query}`),
    ...["order=newest", "status=approved", "status=pending"].map((query) => `/v1/requests?${query}`),
    ...[
      "order=oldest",
      "outcome=ran",
      "tool=refund",
      "humanId=key:admin",
      "since=2020-01-01&until=2999-01-01",
    ].map((query) => `/v1/audit?${query}`),
    ...(await server.all("/v1/threads")).map(({ id }) => `/v1/threads/${id}/events?`),
  ];
  return {
    single: await Promise.all(paths.map(async (path) => [path, (await server.api("GET", path)).body])),
    lists: await Promise.all(lists.map(async (path) => [path, await paged(path)])),
  };
}

async function furnish(fleet, client) {
  for (const [n, input] of ["First", "The second", odd].entries())
    await fleet.finished(input, { metadata: { n } }, client);
  await (await client.start("support", "Still waiting, second")).wait();
}

test("every read gives the same before and after the move, in and outside a tenant", async () => {
  const fleet = await startArchiving(family(), { store: { partitions: 3 } });
  const servers = [fleet, fleet.inTenant("acme")];
  for (const { client } of servers) await furnish(fleet, client);
  const { body: alone } = await fleet.api("POST", "/v1/requests", { kind: "question", message: odd });
  await fleet.answer(alone.id, { text: odd });
  await fleet.settled();
  const before = await Promise.all(servers.map(seenBy));
  const exported = await collect(exportLines(fleet.store, expect.unreachable));

  await fleet.moveAll();
  const left = await fleet.inRedis();
  expect(left.filter((key) => /log:|audit:ran|completed|approved/.test(key))).toEqual([]);
  expect(left.filter((key) => /^(t\/acme\/)?thread:/.test(key))).toHaveLength(4);
  expect(await Promise.all(servers.map(seenBy))).toEqual(before);
  const sorted = (lines) =>
    lines.map((line) => ({
      ...line,
      records: line.records?.toSorted((a, b) => a.name.localeCompare(b.name)),
    }));
  expect(sorted(await collect(exportLines(fleet.store, expect.unreachable)))).toEqual(sorted(exported));
  expect((await collect(verifyRecords(fleet.store, false))).filter(({ problem }) => problem)).toEqual([]);

  // An import goes straight on to the archive, and a second one adds nothing.
  const other = await startArchiving(family(), { workers: 0 });
  const importAll = async () => {
    const added = [];
    for (const line of exported) if (await (await insertionOf(line, 2))(other.store)) added.push(line.type);
    return added;
  };
  expect(await importAll()).toContain("thread");
  expect((await other.inRedis()).filter((key) => /completed/.test(key))).toEqual([]);
  expect(await importAll()).toEqual([]);
  expect(await other.all("/v1/audit")).toEqual(await fleet.all("/v1/audit"));
});

test("an archived thread can be streamed, repeated, forked and continued", async () => {
  const fleet = await startArchiving(echo().config);
  const thread = await fleet.finished("One", { idempotencyKey: "task" });
  await thread.message("Two", { idempotencyKey: "note" });
  await thread.result();
  await fleet.finished("Named", { id: "named" });
  await fleet.moveAll();
  expect(await fleet.inRedis()).toEqual([]);

  expect((await collect(thread.stream())).at(-1)).toMatchObject({ type: "thread_completed", output: "Two" });
  const start = (body, key) =>
    fleet.api("POST", "/v1/threads", { agent: "support", ...body }, { headers: { "idempotency-key": key } });
  expect(await start({ input: "One" }, "task")).toMatchObject({
    status: 200,
    body: { id: thread.id, output: "Two" },
  });
  expect((await start({ input: "Other" }, "task")).status).toBe(409);
  expect((await start({ input: "Named", id: "named" }, "")).status).toBe(200);
  expect(await fleet.inRedis()).toEqual([]);

  const length = (await fleet.events(thread.id)).length;
  await thread.message("Two", { idempotencyKey: "note" });
  expect(await fleet.events(thread.id)).toHaveLength(length);
  expect(await (await thread.fork({ input: "Forked" })).result()).toBe("Forked");
  for (const text of ["Three", "Four"]) {
    await thread.message(text);
    expect(await thread.result()).toBe(text);
    expect(await fleet.all("/v1/threads?status=completed")).toHaveLength(3);
    await fleet.moveAll();
  }
  const { messages } = await thread.sent(4);
  expect(messages.filter(({ role }) => role === "user").map(({ text }) => text)).toEqual([
    "One",
    "Two",
    "Three",
    "Four",
  ]);
});

test("a thread that waits gives up its log and audit entries, and goes on with its whole history", async () => {
  const script = [
    ...Array.from({ length: 30 }, (_, n) => ({ ...lookUpCall, args: { orderId: `A-${n}` } })),
    refundCall,
    report,
  ];
  const { config, model } = shop({
    script,
    maxSteps: 100,
    lookUp: { execute: ({ orderId }) => orderId.repeat(8_000) },
  });
  const fleet = await startArchiving(config);
  const thread = await fleet.client.start("support", "Refund");
  const request = await fleet.pending(thread.id);
  const events = await fleet.events(thread.id);
  await fleet.moveAll();
  expect((await fleet.inRedis()).filter((key) => /log:|audit:ran/.test(key))).toEqual([]);
  expect(
    await fleet.store.redis.memory("USAGE", fleet.store.keys.record(`thread:${thread.id}`)),
  ).toBeLessThan(2_000);
  expect(await fleet.events(thread.id)).toEqual(events);

  await fleet.answer(request.id, { decision: "approve" });
  expect(await thread.result()).toBe("refunded 4900");
  expect(model.requests.at(-1).messages.filter(({ role }) => role === "tool")).toHaveLength(31);
  const all = await fleet.events(thread.id);
  expect(all.slice(0, events.length)).toEqual(events);
  const { body } = await fleet.api(
    "GET",
    `/v1/threads/${thread.id}/events?cursor=${events.length - 2}&limit=4`,
  );
  expect(body.data).toEqual(all.slice(events.length - 2, events.length + 2));
  expect(await fleet.all("/v1/audit?outcome=ran")).toHaveLength(31);
});

test("a file moves with its thread, and stays for as long as any thread has it", async () => {
  const fleet = await startArchiving(echo().config);
  const file = await fleet.client.upload(png());
  const read = async () => (await fleet.api("GET", `/v1/files/${file.id}`)).body.length;
  const first = await fleet.finished("Look", { files: [file] });
  await fleet.moveAll();
  expect([await fleet.inRedis(), await read()]).toEqual([[], 700_000]);
  const producer = fleet.as(await fleet.key("producer"));
  expect((await producer.api("GET", `/v1/files/${file.id}`)).status).toBe(200);
  expect((await fleet.inTenant("acme").api("GET", `/v1/files/${file.id}`)).status).toBe(404);

  const fork = await first.fork({ input: "Again" });
  await fork.result();
  await first.delete();
  expect(await read()).toBe(700_000);
  await fork.delete();
  expect([await fleet.inRedis(), await filledTables(fleet)]).toEqual([[], []]);
});

test("deleting, retention and erasing leave nothing in either place", async () => {
  const fleet = await startArchiving(family());
  const [moved, continued] = [await fleet.finished(), await fleet.finished()];
  const trimmed = await fleet.client.start("support", "Refund");
  await trimmed.wait();
  await furnish(fleet, fleet.inTenant("acme").client);
  await fleet.finished("Look", { files: [png()] }, fleet.inTenant("acme").client);
  await fleet.finished("Old");
  await fleet.moveAll();
  await continued.feedback("good");
  await trimmed.cancel();

  for (const thread of [moved, continued, trimmed]) await thread.delete();
  await fleet.client.eraseTenant("acme");
  expect((await fleet.api("GET", `/v1/threads/${continued.id}`)).status).toBe(404);
  expect(await fleet.sql("select task from @.threads where parent_id is null")).toEqual([{ task: "Old" }]);
  await fleet.addWorker({ ...family(), retention: "1s" }, { leaseMs: 1_000 });
  await expect.poll(() => filledTables(fleet)).toEqual([]);
  expect(await fleet.inRedis()).toEqual([]);
});

test("the views answer who approved what, whatever the text", async () => {
  const fleet = await startArchiving(
    shop({ script: [{ tool: "refund", args: { orderId: odd, cents: 5 } }, report] }).config,
  );
  const thread = await fleet
    .inTenant("acme")
    .client.start("support", odd, { metadata: { odd }, requester: "uma" });
  const request = await fleet.inTenant("acme").pending(thread.id);
  const { key } = (await fleet.api("POST", "/v1/keys", { role: "approver", humanId: "ana", tenant: "acme" }))
    .body;
  await fleet.answer(request.id, { decision: "approve", args: { orderId: odd, cents: 4 } }, key);
  await thread.result();
  await fleet.moveAll();

  const shown = odd.toWellFormed().replaceAll("\0", "\ufffd");
  const [at, args] = [expect.any(Date), { orderId: shown, cents: 4 }];
  const common = { tenant: "acme", agent: "support" };
  expect(
    await fleet.sql("select * from @.audit where outcome = 'approved' and at > now() - interval '3 months'"),
  ).toEqual([
    {
      ...common,
      at,
      outcome: "approved",
      actor: "ana",
      via: "api",
      tool: "refund",
      args,
      detail: null,
      thread_id: thread.id,
      call_id: request.callId,
      request_id: request.id,
    },
  ]);
  expect(await fleet.sql("select * from @.requests")).toEqual([
    {
      ...common,
      id: request.id,
      thread_id: thread.id,
      kind: "approval",
      status: "approved",
      message: request.message,
      tool: "refund",
      args,
      original_args: { ...args, cents: 5 },
      answered_by: ["ana"],
      created_at: at,
      settled_at: at,
    },
  ]);
  expect(await fleet.sql("select * from @.threads")).toEqual([
    {
      ...common,
      id: thread.id,
      status: "completed",
      parent_id: null,
      requester: "uma",
      task: shown,
      output: expect.stringContaining("refunded 4"),
      error_code: null,
      error_message: null,
      metadata: { odd: shown },
      steps: 2,
      input_tokens: expect.any(String),
      output_tokens: expect.any(String),
      cost_usd: null,
      created_at: at,
      updated_at: at,
    },
  ]);
});

test("odd ids and filters find nothing, and break nothing", async () => {
  const fleet = await startArchiving(echo().config);
  const paths = [
    "/v1/threads/a%00",
    "/v1/threads/a%00/events",
    "/v1/requests/%00",
    "/v1/threads?agent=%00",
    "/v1/threads?parentId=%00",
    "/v1/threads?search=%00'%22",
    "/v1/audit?tool=%00",
    `/v1/threads?cursor=${Buffer.from("000000000.\0").toString("base64url")}`,
  ];
  const statuses = await Promise.all(paths.map(async (path) => (await fleet.api("GET", path)).status));
  expect(statuses).toEqual([404, 404, 404, 200, 200, 200, 200, 400]);
});

test.each([
  ["without an archive", startFleet],
  ["with an archive", startArchiving],
])("a task is found by its words %s", async (_, start) => {
  const fleet = await start(echo().config);
  const inputs = [
    "Refund the café's ORDER A-1001",
    { note: "line\nbreak", order: 77 },
    "退款订单",
    `early ${"x ".repeat(5_000)} late`,
  ];
  for (const [n, input] of inputs.entries())
    await (await fleet.client.start("support", input, { id: `t${n}` })).result();
  await (await fleet.inTenant("acme").client.start("support", "order")).result();
  await fleet.moveAll?.();
  const found = async (search) => (await fleet.client.threads({ search })).data.map(({ id }) => id);
  const searches = ["order", "CAFE a-1001", "order missing", "break 77", "订单", "early", "late"];
  expect(await Promise.all(searches.map(found))).toEqual([
    ["t1", "t0"],
    ["t0"],
    [],
    ["t1"],
    ["t2"],
    ["t3"],
    [],
  ]);
});

test("a search pages through the archive, and finds a word that lies behind many other threads", async () => {
  const fleet = await startArchiving(echo().config);
  for (const n of [0, 1, 2, 3, 4]) await fleet.finished(n === 0 ? "Rare order" : "Order", { id: `t${n}` });
  await fleet.moveAll();
  const found = async (query) => (await fleet.all(`/v1/threads?${query}`)).map(({ id }) => id);
  expect(await found("search=order&limit=2")).toEqual(["t4", "t3", "t2", "t1", "t0"]);
  expect(await found("search=order&limit=2&order=oldest")).toEqual(["t0", "t1", "t2", "t3", "t4"]);
  await fleet.sql(
    `insert into @.records select key || n, family || n, tenant, entry || n, created_at, updated_at, indexes, fields, state, task,
       '{other}' from @.records, generate_series(1, 6000) n where key = 'thread:t2'`,
  );
  expect(await found("search=rare order")).toEqual(["t0"]);
  expect(await found("search=order")).toEqual(["t4", "t3", "t2", "t1", "t0"]);
});

test("doctor finds damage in the archive, and mends what can be mended", async () => {
  const fleet = await startArchiving(echo().config);
  for (const id of ["snapshot", "listing", "log"]) await fleet.finished("Hi", { id });
  await fleet.moveAll();
  await fleet.sql(
    `update @.records set state = replace(state, '"Hi"', '"Ho"') where key = 'thread:snapshot'`,
  );
  await fleet.sql("delete from @.listings where member like '%listing'");
  await fleet.sql("delete from @.logs where key = 'thread:log'");
  const problems = async (repair) =>
    (await collect(verifyRecords(fleet.store, repair)))
      .filter(({ problem, repaired }) => problem && !repaired)
      .map(({ record }) => record)
      .sort();
  expect(await problems(false)).toEqual(["thread:listing", "thread:log", "thread:snapshot"]);
  expect(await problems(true)).toEqual(["thread:log"]);
  await fleet.moveAll();
  expect(await problems(false)).toEqual(["thread:log"]);
  await fleet.client.thread("log").delete();
  expect((await fleet.all("/v1/threads")).map(({ output }) => output)).toEqual(["Hi", "Hi"]);
});
