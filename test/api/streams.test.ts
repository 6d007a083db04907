import { expect, inject, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

test("text reaches a reader on another server while the model is still writing", async () => {
  const [watching, seen] = [gate(), gate()];
  const write = async ({ onText }) => {
    await watching.opened;
    onText("Hel");
    await seen.opened;
    onText("lo");
    return "Hello";
  };
  const fleet = await startFleet(shop({ script: write }).config);
  const { id } = await fleet.client.start("support", "Hi");
  const items = [];
  for await (const item of (await fleet.addServer()).client.thread(id).stream()) {
    items.push(item.delta ?? item.type);
    (item.type === "text" ? seen : watching).open();
  }
  expect(items).toEqual(["thread_started", "Hel", "lo", "step_decided", "thread_completed"]);
});

test("a stream resumes after Last-Event-ID, and ends with the thread", async () => {
  const fleet = await startFleet(shop({ script: report }).config);
  const thread = await fleet.client.start("support", "Hi");
  await thread.result();
  const headers = { accept: "text/event-stream", "last-event-id": "1" };
  const { body } = await fleet.api("GET", `/v1/threads/${thread.id}/events`, undefined, { headers });
  expect(body.match(/^(id|event): .*/gm)).toEqual(["id: 2", "id: 3", "event: end"]);
});

test("text that was streaming at a cancel is still there afterwards", async () => {
  const write = ({ onText, signal }) => {
    onText("Half a thou");
    return new Promise((_, reject) => signal.addEventListener("abort", reject));
  };
  const { config, model } = shop({ script: write });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Hi");
  await expect.poll(() => model.requests).toHaveLength(1);
  await thread.cancel();
  await expect
    .poll(() => fleet.events(thread.id))
    .toContainEqual(expect.objectContaining({ type: "step_interrupted", text: "Half a thou" }));
  expect(model.requests[0].signal.aborted).toBe(true);
});

test("one request starts a thread and follows it, with every event once, however large", async () => {
  const long = "x".repeat(40_000);
  const script = [lookUpCall, { ...lookUpCall, args: { orderId: long } }, refundCall, "Done"];
  const fleet = await startFleet(shop({ script }).config);
  const items = [];
  for await (const item of fleet.client.stream("support", "Hi", { id: "a:1" })) {
    if (item.type !== "text") items.push(item);
    if (item.type === "request_opened") await fleet.answer(item.requestId, { decision: "approve" });
  }
  expect(items).toEqual(await fleet.events("a:1"));
  expect(items.at(-1)).toMatchObject({ type: "thread_completed", output: "Done" });
});

test("that stream ends with the thread as it is read, and is picked up again if its server goes", async () => {
  const fleet = await startFleet(shop().config);
  const first = await fleet.addServer();
  const types = [];
  for await (const item of first.client.stream("support", "Hi")) {
    types.push(item.type);
    if (item.type !== "request_opened") continue;
    await first.stop();
    await fleet.addServer({ port: Number(new URL(first.url).port) });
    await fleet.answer(item.requestId, { decision: "approve" });
  }
  expect(types.filter((type) => type.startsWith("thread_"))).toEqual(["thread_started", "thread_completed"]);
  expect((await fleet.client.threads()).data).toHaveLength(1);

  const headers = { accept: "text/event-stream" };
  const reply = fleet.api("POST", "/v1/threads", { agent: "support", input: "Hi", id: "t" }, { headers });
  await fleet.answer((await fleet.pending("t")).id, { decision: "approve" });
  const end = /event: end\ndata: (.*)/.exec((await reply).body)[1];
  expect(JSON.parse(end)).toEqual(await fleet.client.thread("t").get());
  const again = await fleet.api(
    "POST",
    "/v1/threads",
    { agent: "support", input: "Hi", id: "t" },
    { headers: { ...headers, "last-event-id": "2" } },
  );
  expect(again.body).toMatch(/^id: 3\n/);
});

test("a start that is refused gives no stream and keeps no place, and without a place nothing starts", async () => {
  const fleet = await startFleet(shop().config, { server: { streamsPerKey: 1 } });
  await expect(fleet.client.stream("nobody", "Hi").next()).rejects.toMatchObject({ code: "not_found" });
  const open = fleet.client.stream("support", "Hi");
  expect((await open.next()).value).toMatchObject({ type: "thread_started" });
  const headers = { accept: "text/event-stream" };
  const refused = await fleet.api("POST", "/v1/threads", { agent: "support", input: "Hi" }, { headers });
  expect(refused.status).toBe(429);
  expect((await fleet.client.threads()).data).toHaveLength(1);
  await open.return();
});

test("a thread of the same id in another database of that Redis does not show in a stream", async () => {
  // Fleets with the same prefix would share a schema in the archive, so these have none.
  const here = await startFleet(shop().config, { archive: null });
  const there = await startFleet(shop({ script: [lookUpCall, "Theirs"] }).config, {
    archive: null,
    url: Object.assign(new URL(inject("redisUrl")), { pathname: "/1" }).href,
    prefix: here.prefix,
  });
  const items = [];
  for await (const item of here.client.stream("support", "Hi", { id: "t" })) {
    if (item.type !== "text") items.push(item);
    if (item.type !== "request_opened") continue;
    await (await there.client.start("support", "Hi", { id: "t" })).result();
    await here.answer(item.requestId, { decision: "approve" });
  }
  expect(items).toEqual(await here.events("t"));
});

test.each([
  ["garbled", (redis, log) => redis.lset(log, 1, "{")],
  ["short", (redis, log) => redis.rpop(log)],
])("the reader of a %s log is told so", async (_, damage) => {
  const fleet = await startFleet(shop({ script: report }).config);
  const thread = await fleet.client.start("support", "Hi");
  await thread.result();
  await damage(fleet.store.redis, fleet.store.keys.log(`thread:${thread.id}`));
  const read = async () => {
    for await (const item of thread.stream()) expect(item.seq).toBeLessThan(3);
  };
  await expect(read()).rejects.toMatchObject({
    code: "unreadable",
    message: expect.stringContaining("doctor"),
  });
});

test("a descendant's request is on its ancestor's stream once, also for a reader who comes late", async () => {
  const above = (name, child) =>
    shop({ name, tools: [child], script: [{ tool: child.name, args: { input: "Go" } }, report] }).agent;
  const fleet = await startFleet({ agents: [above("top", above("middle", shop().agent))] });
  async function read(stream, onOpened) {
    const items = [];
    for await (const item of stream) {
      if (item.childId) items.push([item.type, item.childId, item.requestId]);
      if (item.type === "request_opened") onOpened(item);
    }
    return items;
  }
  const opened = gate();
  const early = read(fleet.client.stream("top", "Go", { id: "t" }), opened.open);
  const { requestId, childId, ask } = await opened.opened;
  expect([ask.call, childId]).toEqual([refundCall, (await fleet.pending("t")).threadId]);
  const late = read(fleet.client.thread("t").stream(), () =>
    fleet.answer(requestId, { decision: "approve" }),
  );
  const expected = ["request_opened", "request_settled"].map((type) => [type, childId, requestId]);
  expect([await early, await late]).toEqual([expected, expected]);
});
